"""One update of the paper's decoder beside pyRiemann and scikit-learn, and a whole default run."""

import tempfile
import time
from collections.abc import Callable

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.pipeline import make_pipeline

import twin
from benchmarks.measuring import Ratio, best_seconds
from twin.arrays import Floats
from twin.decoding.geometry import covariance
from twin.decoding.models.settings import TangentSvmSettings
from twin.decoding.models.tangent_svm import EPSILON, RATE, TangentSvm
from twin.decoding.training.svm import calibrated_svm
from twin.eeg.montage import cap_channels
from twin.eeg.recording import Event, Recording

WINDOW = 320
_TRIALS, _UPDATES = 30, 200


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


def measure() -> list[Ratio]:
    calibration = made_up_calibration()
    decoder = TangentSvm(TangentSvmSettings())
    decoder.fit([calibration], ("left", "right"))
    libraries = library_update(decoder, calibration)
    stream = 10 * np.random.default_rng(1).standard_normal((30, 4 * WINDOW))
    stream[:, 0] = 0  # Where the libraries' filter starts.
    ours = [prediction.probabilities for prediction in decoder.update(stream[:, :WINDOW])]
    theirs, seconds = [libraries(stream[:, :WINDOW])], []
    samples = [stream[:, [i]] for i in range(WINDOW, stream.shape[1])]
    for sample in samples:
        began = time.process_time()
        ours.append(decoder.update(sample)[0].probabilities)
        seconds.append(time.process_time() - began)
    theirs += [libraries(sample) for sample in samples]
    difference = float(np.abs(np.subtract(ours, theirs)).max())

    def each_update(update: Callable[[Floats], object]) -> float:
        return 1e6 * best_seconds(lambda: [update(s) for s in samples[:_UPDATES]]) / _UPDATES

    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        twin.run_scenario("handover", out=f"{folder}/run")
        run_seconds = time.process_time() - began
    what = (
        f"`tangent_svm`: one update, 30 × {WINDOW}, {len(decoder.model['support'])} support vectors"
    )
    slowest = 1e3 * float(np.percentile(seconds, 99))
    assert difference < 1e-9, "The two must give the same probabilities."
    return [
        Ratio(
            what,
            each_update(decoder.update),
            "pyRiemann + scikit-learn",
            each_update(libraries),
            "µs",
            1 / 5,
        ),
        Ratio("`tangent_svm`: 99th percentile", slowest, "the cycle", 1e3 / RATE, "ms", 1),
        Ratio("`handover`: a default run, with its report", run_seconds, "the limit", 60, "s", 1),
    ]
