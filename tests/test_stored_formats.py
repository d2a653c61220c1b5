"""What version 1 of each format stored must open whole. Never regenerate the v1 fixtures."""

import shutil
from itertools import groupby
from pathlib import Path

import pytest

import twin
from tests.support.runs import decisions, summary_in
from twin.cli.main import main
from twin.runs.stored import StoredRun

V1 = Path(__file__).parent / "fixtures" / "v1"


def test_a_stored_run_reports_exports_and_replays_alike(tmp_path):
    run = shutil.copytree(V1 / "run", tmp_path / "run")
    assert main(["report", str(run)]) == main(["export", str(run)]) == 0
    assert main(["replay", str(run), f"out={tmp_path / 'again'}", "report=false"]) == 0
    before, after = (summary_in(folder)["trials"] for folder in (run, tmp_path / "again"))
    assert [trial["decoded"] for trial in after] == [trial["decoded"] for trial in before]
    stored, replayed = (
        StoredRun(folder).series("probabilities").values for folder in (run, tmp_path / "again")
    )
    assert replayed == pytest.approx(stored[: len(replayed)], abs=1e-4)


@pytest.mark.parametrize(
    "scenario", ["process_control", "handover", "teleop", "center_out", "anticipation"]
)
def test_a_stored_run_of_each_other_scenario_replays_to_the_same_decisions(scenario, tmp_path):
    run = shutil.copytree(V1.with_name("v1-scenarios") / scenario, tmp_path / "run")
    assert main(["replay", str(run), f"out={tmp_path / 'again'}", "report=false"]) == 0
    before, after = StoredRun(run), StoredRun(tmp_path / "again")
    for key in ("intended", "decoded"):
        assert [t[key] for t in after.summary["trials"]] == [
            t[key] for t in before.summary["trials"]
        ]
    stored, replayed = ([e["choice"] for e in r.entries("decision")] for r in (before, after))
    alike = None
    if scenario == "anticipation":
        # Its replayed trials end sooner, with the movement. So after the first the windows fall
        # a little differently, and a choice that is announced anew in each trial comes elsewhere.
        stored, replayed = ([choice for choice, _ in groupby(each)] for each in (stored, replayed))
        stored, alike = stored[:16], 75
    assert stored and replayed == stored
    stored, replayed = (each.series("probabilities").values[:alike] for each in (before, after))
    assert replayed == pytest.approx(stored[: len(replayed)], abs=1e-4)


def test_a_stored_scenario_file_subject_and_decoder_run_together(tmp_path):
    stored = {"subject": V1 / "subject.yaml", "decoder.load": V1 / "run"}
    result = twin.run_scenario(V1 / "scenario.yaml", out=tmp_path, **stored)
    assert result.status == "completed" and len(decisions(result)) == 2
    assert all(decoded for _, decoded in decisions(result))
