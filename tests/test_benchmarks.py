"""The benchmarks' harness. No test takes a time."""

import json
import sys
from types import SimpleNamespace

import pytest

from benchmarks import __main__ as harness
from benchmarks import released
from benchmarks.measuring import Ratio, Skipped
from benchmarks.table import HEAD, SECTIONS, Part, measured, section_of, with_table

MET = Ratio("A", 1, "b", 4, "s", 0.5)


def test_parts_are_chosen_by_their_own_or_their_files_name():
    assert harness.chosen_parts(["commands.default"]) == ["commands.default"]
    assert harness.chosen_parts(["sweep"]) == ["sweep.shared", "sweep.short", "sweep.workers"]
    with pytest.raises(SystemExit, match="no benchmark swep"):
        harness.chosen_parts(["swep"])


def test_every_part_has_a_section_of_the_page():
    page = harness.PAGE.read_text(encoding="utf-8")
    assert {section_of(name) for name in harness.all_parts()} == set(SECTIONS)
    assert all(f"\n## {section}\n" in page for section in SECTIONS)


@pytest.mark.parametrize(
    ("row", "error", "last_cell"),
    [
        (MET, None, "≤ 0.5: met"),
        (Ratio("A", 3, "b", 4, "s", 0.5), None, "≤ 0.5: MISSED"),
        (Ratio("A", 3, "b", 4, "s", why="a reason"), None, "None: a reason"),
        (Ratio("A", 3, "b", 4, "s"), None, "FAILED: A has no target, and does not say why"),
        (MET, Skipped("no git"), "Skipped: no git"),
        (MET, ValueError("bad"), "FAILED: ValueError: bad"),
    ],
)
def test_the_table_hides_no_miss_skip_or_failure(row, error, last_cell, monkeypatch):
    def rows():
        yield row
        if error:
            raise error

    monkeypatch.setitem(sys.modules, "benchmarks.made_up", SimpleNamespace(measure_part=rows))
    part = measured("made_up.part")
    assert part.rows == [row] and list(part.lines())[-1].endswith(f"| {last_cell} |")


def test_only_a_sections_own_table_is_replaced():
    page = "## One\n\nBefore.\n\n| old |\n|---|\n\nAfter.\n\n## Two\n\n| kept |\n"
    table = f"{HEAD}\n| A | 1 s | b | 4 s | 0.25 | ≤ 0.5: met |\n"
    assert with_table(page, "One", [Part("x", [MET])]) == page.replace("| old |\n|---|\n", table)


def test_the_rows_are_written_as_json(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(harness.os, "environ", {})
    monkeypatch.setattr(harness, "_measured_apart", lambda name: Part(name, [MET]))
    assert harness.main(["vector", "--json", str(tmp_path / "rows.json")]) == 0
    [row] = json.loads((tmp_path / "rows.json").read_text())["parts"][0]["rows"]
    assert (row["ratio"], row["met"]) == (0.25, True) and HEAD in capsys.readouterr().out


def test_without_the_releases_commit_its_rows_are_skipped(monkeypatch):
    monkeypatch.setattr(released, "COMMIT", "0" * 40)
    released.tree.cache_clear()
    part = measured("commands.regression")
    assert not part.rows and not part.failed and "full clone" in part.skipped
