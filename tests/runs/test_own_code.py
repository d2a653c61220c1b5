"""Mistakes in users' controllers and decoders, and that a stored run imports neither."""

import logging
import re
import sys
import textwrap

import pytest
import yaml

from tests.support.runs import HURRIED, summary_in, words
from twin.cli.main import main
from twin.sweeps.plan import plan
from twin.sweeps.work import run_job

QUICK = HURRIED | {"scenario": "pick_place", "eeg.montage": "unicorn8", "eeg.sfreq": 100}
QUICK |= {"trials": 1, "task.time_limit": 0.5, "report": "false"}
MODULE = """\
import sys, numpy as np, twin
class Still(twin.Controller):
    def act(self, observation, belief):
        return np.zeros(4)
class Guess(twin.Decoder):
    def fit(self, recordings, classes):
        self.classes, self.channels, self.sfreq = classes, recordings[0].channels, 100
    def reset(self): pass
    def update(self, samples): return []
class Mine({base}):
{body}
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)

    def write(base, body):
        text = MODULE.format(base=base, body=textwrap.indent(body, "    "))
        (tmp_path / "lab_code.py").write_text(text)

    yield write
    sys.modules.pop("lab_code", None)


def run(*more):
    return main(["run", *words(QUICK), "out=run", *more])


ACT = "def act(self, *_):\n    {}; return np.zeros(4)"


@pytest.mark.parametrize(
    ("body", "status", "said"),
    [
        ("sys.exit(0)", 2, "sys.exit(0) in"),
        ("gain = unknown", 2, "lab_code.py, line 11: name 'unknown'"),
        ("import no_such_library", 2, "line 11: No module named 'no_such_library'"),
        ("def __init__(self, *_): raise KeyError('gain')", 2, "KeyError in"),
        ("def __init__(self, *_): sys.exit()", 2, "sys.exit(None)"),
        ("def __init__(self, *_): pass", 2, "super().__init__"),
        ("def reset(self): sys.exit(0)", 3, "sys.exit(0)"),
        ("def findings(self): return {'gains': np.ones(2)}", 3, "findings() must"),
        ("def act(self, *_): pass", 3, "act() must return"),
        (ACT.format("sys.exit(0)"), 3, "lab_code.py, line 12"),
        (ACT.format("np.linalg.inv(np.zeros((2, 2)))"), 3, "lab_code.py, line 12"),
        (ACT.format("self.note = 5"), 3, "`note` must be text, not 5"),
        (ACT.format("self.look = 'yes'"), 3, "`look` must"),
        (ACT.format("self.pictures['map'] = 'map.png'"), 3, "`pictures` must"),
    ],
)
def test_a_faulty_controller_fails_a_regression_test(write, tmp_path, capsys, body, status, said):
    write("Still", body)
    assert run("decoder=oracle", "controller=lab_code:Mine", "expect.min.n_trials=0") == status
    assert said in capsys.readouterr().err
    if status == 3:
        assert said in summary_in(tmp_path / "run")["stop_reason"]


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("def __init__(self): sys.exit(0)", "being built: sys.exit(0)"),
        ("def fit(self, *_): sys.exit(0)", "fitting: sys.exit(0)"),
        ("def fit(self, *_): pass", "fit must set `classes`"),
        ("warnings = 'noisy'", "`warnings` must"),
        ("def state(self): return {'model': object()}", "giving its state"),
        ("def set_cue(self, showing): 1 / 0", "ZeroDivisionError in"),
        ("def update(self, _): pass", "update must return a list"),
        ("def update(self, _): return [twin.Prediction(0, 1, [1.0])]", "a probability for each"),
    ],
)
def test_a_faulty_decoder_is_named(write, capsys, body, said):
    write("Guess", body)
    assert run("decoder=lab_code:Mine", "calibration.trials=4") == 2
    assert said in capsys.readouterr().err


def test_evaluate_names_an_estimator_that_quits(write, capsys):
    write("", "def fit(self, *_): sys.exit(0)\ndef predict(self, windows): pass")
    assert main(["synth", "out=a.fif", "trials=30", "eeg.montage=unicorn8", "eeg.sfreq=100"]) == 0
    assert main(["evaluate", "a.fif", "decoder=lab_code:Mine", "report=false"]) == 2
    assert "decoder=lab_code:Mine failed while fitting" in capsys.readouterr().err


def test_a_sweep_counts_a_controller_that_quits_as_a_failed_run(write):
    write("Still", ACT.format("sys.exit(0)"))
    (job,) = plan(QUICK | {"decoder": "oracle", "controller": "lab_code:Mine"}, {"seed": ["0"]})
    outcome = run_job(job)
    assert outcome["status"] == "failed" and "sys.exit(0)" in outcome["stop_reason"]
    assert logging.getLogger("twin").isEnabledFor(logging.WARNING)


def test_a_stored_run_imports_only_what_is_named_again(write, tmp_path, capsys, caplog):
    write("Still", "pass")
    own = ["controller=lab_code:Mine", "decoder=lab_code:Guess"]
    assert run(*own, "calibration.trials=4") == 0
    del sys.modules["lab_code"]
    assert main(["replay", "run"]) == main(["run", "scenario=run/settings.yaml"]) == 2
    assert capsys.readouterr().err.count("decoder=lab_code:Guess") >= 2
    assert main(["replay", "run", "decoder=oracle", "expect.min.accuracy=1"]) == 2
    assert main(["replay", "run", "decoder=oracle", "out=stand_in"]) == 0
    assert "add controller=lab_code:Mine" in caplog.text
    assert main(["export", "run"]) == 0

    path = tmp_path / "stand_in/settings.yaml"
    stored = yaml.safe_load(path.read_text())
    path.write_text(yaml.safe_dump(stored | {"decision": "lab_code:Mine"}))
    assert main(["replay", "stand_in"]) == 2
    assert "lab_code" not in sys.modules

    assert main(["replay", "run", *own, "decoder.load=run", "out=again"]) == 0
    assert summary_in(tmp_path / "again")["trials"] == summary_in(tmp_path / "run")["trials"]


@pytest.mark.parametrize(
    ("body", "status", "said"),
    [
        ("def __init__(self): raise KeyError('size')", 2, "KeyError: 'size'"),
        ("def layout(self, rng): sys.exit(0)", 2, "SystemExit"),
        ("def success(self, intent, state): sys.exit(0)", 2, "SystemExit"),
        ("metrics = 5", 2, "metrics must"),
        ("class controller(twin.Controller):\n        def act(*_): sys.exit(0)", 3, "sys.exit(0)"),
    ],
)
def test_a_faulty_scenario_file_fails_a_regression_test(
    write, tmp_path, capsys, body, status, said
):
    assert main(["new", "scenario", "lab.py"]) == 0
    text = (path := tmp_path / "lab.py").read_text()
    base = re.search(r"class (\w+)\(twin.Scenario\)", text)[1]
    path.write_text(f"{text}\nimport sys\nclass Mine({base}):\n    {body}\n")
    assert run("scenario=lab.py", "decoder=oracle", "expect.min.n_trials=0") == status
    assert said in capsys.readouterr().err
