"""Files that another program holds open, and names that Windows forbids."""

import json
import shutil
import sys
from pathlib import Path

import pytest

from tests.support.portable import ROOT, WINDOWS, held_open
from twin import saving, system
from twin.errors import TwinError
from twin.reports.page import Page
from twin.runs import folder
from twin.runs.stored import StoredRun
from twin.settings.loading import load_settings
from twin.sweeps.plan import plan
from twin.sweeps.store import Store


def names(place):
    return sorted(path.name for path in place.iterdir())


def test_a_held_file_is_saved_beside_itself_until_it_is_let_go(tmp_path, caplog):
    table = saving.replace_text(tmp_path / "trials.csv", "first")
    with held_open(table):
        saving.replace_text(table, "second")
        spare = saving.replace_text(table, "third µ")
        assert spare.read_text(encoding="utf-8") == "third µ" and saving.latest(table) == spare
        with held_open(spare):
            assert saving.replace_text(table, "fourth").read_text(encoding="utf-8") == "fourth"
    assert table.read_text(encoding="utf-8") == "first"
    assert caplog.text.count("open in another program, so it was saved as trials.newer.csv") == 1
    assert saving.replace_text(table, "last") == table == saving.latest(table)
    assert names(tmp_path) == ["trials.csv"] and table.read_text(encoding="utf-8") == "last"


def test_a_run_whose_table_and_summary_are_held_opens_whole(tmp_path):
    stored = next((ROOT / "tests/fixtures/v1").rglob("recording.xdf")).parent
    run = Path(shutil.copytree(stored, tmp_path / "run"))
    summary = json.loads((run / folder.SUMMARY).read_text(encoding="utf-8"))
    folder.write_results(run, summary | {"trials": [], "status": "interrupted"})
    with held_open(run / folder.TRIALS), held_open(run / folder.SUMMARY):
        folder.write_results(run, summary)
        opened = StoredRun(run)
    assert opened.summary["trials"] == summary["trials"] != [] and not opened.damage
    rows = (run / "trials.newer.csv").read_text(encoding="utf-8").splitlines()
    assert len(rows) == 1 + len(summary["trials"])


def test_a_sweep_goes_on_while_its_table_is_held(tmp_path):
    common = {"scenario": "pick_place"}
    jobs = plan(common, {"seed": ["0", "1"]})
    store = Store(tmp_path, common, jobs)
    store.write_table()
    with held_open(tmp_path / "results.csv"):
        store.add(jobs[0], {"status": "completed", "stop_reason": "", "failed_expectations": []})
        store.write_table()
    assert "completed" in (tmp_path / "results.newer.csv").read_text(encoding="utf-8")
    Store(tmp_path, common, jobs).write_table()
    assert "completed" in (tmp_path / "results.csv").read_text(encoding="utf-8")
    assert names(tmp_path) == ["results.csv", "runs", "sweep.json"]


def test_a_held_report_is_written_beside_itself(tmp_path):
    path = Page("First", "", "").write(tmp_path / "report.html")
    with held_open(path):
        assert "Zweite Größe" in Page("Zweite Größe", "", "").write(path).read_text("utf-8")


def test_so_is_a_held_figure(tmp_path):
    (path := tmp_path / "accuracy.pdf").write_bytes(b"old")
    with held_open(path), saving.drafting(path) as draft:
        draft.write_bytes(b"new")
    assert (path.read_bytes(), saving.latest(path).read_bytes()) == (b"old", b"new")


def test_a_new_file_that_a_virus_scanner_holds_still_arrives(tmp_path):
    with saving.drafting(tmp_path / "A.fif") as draft:
        draft.write_bytes(b"EEG")
        (scanner := held_open(draft)).__enter__()
    scanner.__exit__(None, None, None)
    assert (tmp_path / "A.fif").read_bytes() == b"EEG"


@pytest.mark.parametrize(
    ("out", "why"),
    [
        ("runs/12:30", "':'"),
        ("C:\\runs\\a?.fif", "'?'"),
        ('C:\\my runs"', "'\"'"),
        ("runs\\aux", "device"),
        ("COM3.fif", "device"),
        ("runs/P1./a", "dot or a space"),
    ],
)
def test_windows_refuses_a_forbidden_name_before_any_work(monkeypatch, out, why):
    assert WINDOWS or load_settings({"out": out}).out == out
    load_settings({})
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(TwinError) as refusal:
        load_settings({"out": out})
    assert why in str(refusal.value)


@pytest.mark.parametrize(
    "out", ["C:\\data\\a.fif", "..\\console", ".", "\\\\lab\\eeg\\Zoë 1", "\\\\?\\C:\\a", "~/com"]
)
def test_windows_takes_ordinary_names(monkeypatch, out):
    load_settings({})
    monkeypatch.setattr(sys, "platform", "win32")
    assert load_settings({"out": out}).out == out


def test_a_c_library_is_given_a_path_that_it_can_open(tmp_path):
    (home := tmp_path / "Zoë 脑").mkdir()
    (home / "arm.urdf").write_bytes(b"<robot/>")
    narrow = system.narrow_path(home / "arm.urdf")
    assert Path(narrow).read_bytes() == b"<robot/>" and narrow.endswith("arm.urdf")
    assert narrow.isascii() == WINDOWS
