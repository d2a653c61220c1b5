"""The handover paper's decoder, in a run and by itself, beside pyRiemann and scikit-learn."""

import tempfile
import time
from collections.abc import Callable, Sequence

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.pipeline import make_pipeline

import twin
from benchmarks.measuring import Ratio
from twin.arrays import Floats
from twin.decoding.geometry import covariance
from twin.decoding.models.tangent_svm import EPSILON, RATE, TangentSvm, at_paper_rate
from twin.decoding.storage import load_decoder
from twin.decoding.training.svm import calibrated_svm, searched_svm
from twin.eeg.filters import CausalFilter
from twin.eeg.montage import cap_channels
from twin.eeg.recording import Event, Recording
from twin.runs.assembly import earlier_calibrations

WINDOW = 320
_TRIALS, _UPDATES = 30, 600


def made_up_calibration(trials: int = _TRIALS) -> Recording:
    """30 channels of noise. The classes differ little, so that most windows support the SVM."""
    period = 2 * WINDOW
    data = 10 * np.random.default_rng(0).standard_normal((30, trials * period))
    events = [Event(("left", "right")[i % 2], i * period + 160, 480) for i in range(trials)]
    for event in events[::2]:
        data[:3, event.onset : event.onset + event.duration] *= 0.9
    return Recording(data, RATE, tuple(cap_channels("motor30")), tuple(events))


def library_update(decoder: TangentSvm, calibration: Recording) -> Callable[[Floats], Floats]:
    """The same model, fitted and run by the libraries: new samples in, probabilities out."""
    covariances, targets, trials = decoder.training_set([calibration])
    space = TangentSpace().fit(covariances)
    svm = calibrated_svm(space.transform(covariances), targets, trials)
    pipeline = make_pipeline(Covariances(lambda window: covariance(window, EPSILON)), space, svm)
    sections = decoder.model["sections"][0]
    state, window = np.zeros((len(sections), 30, 2)), np.zeros((30, WINDOW))

    def update(samples: Floats) -> Floats:
        nonlocal state, window
        filtered, state = signal.sosfilt(sections, samples, zi=state)
        window = np.hstack([window, filtered])[:, -WINDOW:]
        return np.asarray(pipeline.predict_proba(window[None])[0])

    return update


def _median_microseconds(work: Callable[[Floats], object], inputs: Sequence[Floats]) -> float:
    seconds = []
    for each in inputs:
        began = time.process_time()
        work(each)
        seconds.append(time.process_time() - began)
    return 1e6 * float(np.median(seconds))


def stock_decision(decoder: TangentSvm, calibration: Recording) -> Callable[[Floats], Floats]:
    """The least that the libraries can do for a window: no filter, pipeline or probability."""
    covariances, targets, trials = decoder.training_set([calibration])
    space, estimator = TangentSpace().fit(covariances), Covariances()
    features = space.transform(covariances)
    svm = searched_svm(features, targets, trials).fit(features, targets)
    assert len(svm.support_) == len(decoder.model["support"]), "It must be the same machine."
    return lambda window: svm.decision_function(space.transform(estimator.transform(window[None])))


def measure() -> list[Ratio]:
    with tempfile.TemporaryDirectory() as run:
        result = twin.run_scenario("handover", preset="paper", trials=4, report=False, out=run)
        decoder = load_decoder(run)[0]
        (calibration,) = at_paper_rate(list(earlier_calibrations(run)))
    assert isinstance(decoder, TangentSvm)
    in_run, slowest = (result.summary["timing"][f"decode_ms_{share}"] for share in ("p50", "p99"))
    length, stream = decoder.model["window"], calibration.data[:, -2000:]
    filtered = CausalFilter(decoder.model["sections"][0]).process(stream)
    windows = [filtered[:, start : start + length] for start in range(_UPDATES)]
    stock = _median_microseconds(stock_decision(decoder, calibration), windows)
    samples = [stream[:, [index]] for index in range(length, length + _UPDATES)]
    alone, libraries = decoder.update, library_update(decoder, calibration)
    for update in (alone, libraries):
        update(stream[:, :length])
    size = f"{len(stream)} × {length}, {len(decoder.model['support'])} support vectors"
    return [
        Ratio(
            f"`tangent_svm` ({size}): a run's `decode_ms_p50`",
            1000 * in_run,
            "pyRiemann and `SVC.decision_function`",
            stock,
            "µs",
            1 / 5,
        ),
        Ratio(
            "`tangent_svm`: one sample's update, outside a run",
            _median_microseconds(alone, samples),
            "the libraries, with filter and probabilities",
            _median_microseconds(libraries, samples),
            "µs",
            1 / 5,
        ),
        Ratio("`tangent_svm`: a run's `decode_ms_p99`", slowest, "the cycle", 1e3 / RATE, "ms", 1),
    ]
