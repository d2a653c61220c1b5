import json

import mne
import pytest

from tests.support.decoding import PIPELINE, imagery
from twin.cli.main import main


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    paths = [tmp_path_factory.mktemp("eeg") / f"<b>{seed}_raw.fif" for seed in range(2)]
    for seed, path in enumerate(paths):
        recording = imagery(seed, trials=10)
        info = mne.create_info(list(recording.channels), 128, "eeg")
        raw = mne.io.RawArray(recording.data * 1e-6, info, verbose="error")
        onsets, labels = zip(*((e.onset / 128, e.label) for e in recording.events), strict=True)
        raw.set_annotations(mne.Annotations(onsets, 4, labels)).save(path, verbose="error")
    return [str(path) for path in paths]


def test_decoders_are_compared_in_json_and_in_a_report(files, tmp_path, capsys):
    line = ["evaluate", *files, "decoder.hop=0.5", "decoder.channels=c3,c4", f"out={tmp_path}"]
    assert main([*line, "--json", "--compare", f"mdm,{PIPELINE}"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["accuracy"], facts["chance"], facts["n_trials"]) == (1, 0.5, 20)
    assert facts["p_value"] < 0.01
    assert facts["controls"]["eyes_only"] < 0.8
    assert [(each["decoder"], each["channels"]) for each in (facts, *facts["compared"])] == [
        (name, ["C3", "C4"]) for name in ("pooled", "mdm", PIPELINE)
    ]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;0_raw.fif" in page
    assert page.count("data:image/png") == 3
    assert main(line) == 2
    assert "never overwritten" in capsys.readouterr().err


def test_one_file_is_split_into_blocks(files, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["evaluate", files[0], "report=false", "decoder.hop=1"]) == 0
    assert "in 5 folds" in capsys.readouterr().out
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["decoder=oracle"], "decodes no EEG"),
        (["--compare", "csp"], "Did you mean 'csp_lda'"),
        (["--permutations", "many"], "takes a number"),
        (["decoder.load=runs/a"], "Leave out decoder.load"),
        (["decoder.band=30,8"], "lower edge"),
        (["eeg.labels=left:left"], "at least two classes"),
    ],
)
def test_bad_input_exits_2_with_its_cause(files, words, message, capsys):
    assert main(["evaluate", *files, *words]) == 2
    assert message in capsys.readouterr().err
