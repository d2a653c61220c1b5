"""Training, fine-tuning, storing and resuming `decoder=atcnet`."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("torch")

from scenarios.teleop.study.scoring import streamed
from tests.support.decoding import accuracy, decoder_settings, fitted, imagery
from twin.decoding.factory import build_decoder
from twin.decoding.models.atcnet.examples import balance, cut_windows, hold_out
from twin.decoding.storage import load_decoder, save_decoder
from twin.decoding.training import networks as training
from twin.eeg.recording import Event, Recording
from twin.errors import TwinError

THREE = ("left", "right", "rest")
TRAINING, TEST = imagery(0, THREE, 18, strength=0.2), imagery(1, THREE, 9, strength=0.2)


@pytest.fixture(scope="module")
def pretrained(tmp_path_factory):
    decoder = fitted("atcnet", TRAINING, THREE, window=2, epochs=40)
    folder = tmp_path_factory.mktemp("pretrained")
    save_decoder(decoder, folder, synthetic=True)
    return decoder, folder


def table(decoder, data, edges=()):
    decoder.reset()
    chunks = np.split(data[:4], edges, axis=1)
    return np.array([[p.end, *p.probabilities] for each in chunks for p in decoder.update(each)])


def weights(decoder):
    return {key: value for key, value in decoder.state().items() if key.startswith("network.")}


def test_it_learns_and_an_offset_changes_nothing(pretrained):
    assert accuracy(pretrained[0], replace(TEST, data=TEST.data + 3e5)) >= 8 / 9


def test_it_is_stored_without_pickle_and_repeats_however_it_is_chunked(pretrained):
    decoder, folder = pretrained
    assert sorted(path.name for path in folder.iterdir()) == ["arrays.npz", "decoder.json"]
    data, edges = TEST.data[:, :1500], np.sort(np.random.default_rng(0).integers(0, 1500, 99))
    assert np.array_equal(table(load_decoder(folder)[0], data, edges), table(decoder, data))


def test_it_answers_once_a_second_and_reads_no_later_sample(pretrained):
    data = TEST.data[:, :1280].copy()
    before = table(pretrained[0], data)
    data[:, 640:] = 0
    after = table(pretrained[0], data)
    assert before[:, 0].tolist() == list(range(256, 1281, 128))
    assert (before == after).all(axis=1).tolist() == [True] * 4 + [False] * 5
    assert np.isfinite(after).all()


def test_a_batch_equals_the_stream(pretrained):
    events = (Event("left", 128, 512), Event("rest", 640, 512))
    parts = [Recording(TEST.data[:4], 128.0, TEST.channels[:4], events)] * 2
    cuts, decoder = cut_windows(parts, THREE, 256), pretrained[0]
    expected = streamed(decoder, parts, cuts)
    assert decoder.predict_batch(parts, cuts) == pytest.approx(expected, abs=1e-5)


def test_fine_tuning_changes_the_first_block_and_the_last_layer_alone(pretrained):
    before = weights(pretrained[0])
    after = weights(fitted("atcnet", TEST, THREE, pretrained=str(pretrained[1]), epochs=2))
    changed = {key for key in before if not np.array_equal(before[key], after[key])}
    assert changed == {key for key in before if key.split(".")[1] in ("convolution", "last")}
    assert sum(key.endswith("running_var") for key in set(before) - changed) == 6


def test_a_fine_tuned_decoder_takes_fewer_classes_and_outlives_its_source(pretrained, tmp_path):
    source = shutil.copytree(pretrained[1], tmp_path / "source")
    decoder = fitted("atcnet", TRAINING, ("right", "left"), pretrained=str(source), epochs=1)
    save_decoder(decoder, tmp_path / "tuned", synthetic=True)
    shutil.rmtree(source)
    assert accuracy(load_decoder(tmp_path / "tuned")[0], imagery(2, trials=6, strength=0.2)) == 1


def test_what_cannot_be_fine_tuned_is_named(pretrained, tmp_path, caplog):
    source = str(pretrained[1])
    with pytest.raises(TwinError, match="no stored decoder"):
        build_decoder(decoder_settings("atcnet", pretrained=str(tmp_path)))
    save_decoder(fitted("riemann", TEST), tmp_path, synthetic=True)
    with pytest.raises(TwinError, match="riemann decoder, no ATCNet"):
        build_decoder(decoder_settings("atcnet", pretrained=str(tmp_path)))
    with pytest.raises(TwinError, match="not 'feet'"):
        fitted("atcnet", TEST, ("left", "feet"), pretrained=source)
    with pytest.raises(TwinError, match="needs C3"):
        fitted("atcnet", replace(TEST, channels=("C5", *TEST.channels[1:])), pretrained=source)
    with pytest.raises(TwinError, match="0 usable trials of 'rest'"):
        fitted("atcnet", replace(imagery(2, trials=4), synthetic=False), THREE, pretrained=source)
    assert "pre-trained on synthetic EEG" in caplog.text


def test_an_interrupted_training_goes_on_to_the_same_weights(tmp_path, monkeypatch):
    keys = {"window": 1, "epochs": 3}
    whole = weights(fitted("atcnet", TEST, **keys))
    run_epoch, epochs = training._run_epoch, []

    def interrupted_once(state, *rest):
        epochs.append(state.history.epochs)
        if len(epochs) == 3:
            raise KeyboardInterrupt
        return run_epoch(state, *rest)

    monkeypatch.setattr(training, "_run_epoch", interrupted_once)
    keys["checkpoint"] = str(tmp_path / "training.npz")
    with pytest.raises(KeyboardInterrupt):
        fitted("atcnet", TEST, **keys)
    resumed = weights(fitted("atcnet", TEST, **keys))
    assert epochs == [0, 1, 2, 2]
    assert all(np.array_equal(whole[key], resumed[key]) for key in whole)


def test_three_of_the_papers_data_sets_give_its_1296_windows_and_validation_is_apart():
    classes = ("rest", "left", "right", "feet")
    cues = [name for imagined in classes[1:] * 3 for name in ("rest", imagined)]
    events = [Event(cue, 1750 * (1 + k), 1750) for k, cue in enumerate(cues * 18)]
    parts = [Recording(np.empty((0, 1750 * 325)), 250.0, (), tuple(events))]
    cuts = cut_windows(parts, classes, 1750)
    assert [cut.end - 1750 for cut in cuts[:6]] == [500, 750, 1000, 1250, 1500, 1750]
    assert np.bincount([cut.target for cut in balance(cuts)]).tolist() == [324] * 4
    trained, validation = hold_out(cuts, 1750)
    assert max(cut.end for cut in trained) <= min(cut.end for cut in validation) - 1750
    assert hold_out(cuts[:108], 1750) == (cuts[:108], [])
