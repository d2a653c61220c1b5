"""Every scenario's report: its words, its fit on a phone, and its figures as files."""

import csv
import re
import shutil
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import pytest

import twin
from tests.support.browser import chromium
from tests.support.runs import summary_in
from twin.cli.main import main
from twin.reports.page import Chapter, Page, Table
from twin.reports.words import label_of

FIXTURES = Path(__file__).parents[1] / "fixtures"
RELEASED = {"pick_place": FIXTURES / "v1/run"} | {
    folder.name: folder for folder in (FIXTURES / "v1-scenarios").iterdir()
}
SINCE = {"select": {"task.objects": 2}, "pursuit": {"task.duration": 3}}


@pytest.fixture(scope="module", params=sorted(RELEASED | SINCE))
def run(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report") / request.param
    if settings := SINCE.get(request.param):
        twin.run_scenario(
            request.param, decoder="oracle", trials=1, report=False, out=folder, **settings
        )
    else:
        shutil.copytree(RELEASED[request.param], folder)
    assert main(["report", str(folder), "--figures", "svg"]) == 0
    return folder


@pytest.fixture(scope="module")
def phone():
    with chromium() as browser:
        page = browser.new_page()
        page.set_viewport_size({"width": 390, "height": 800})
        yield page


def rows_in(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def overflowing(page, path):
    page.goto(path.as_uri())
    return page.evaluate(
        """() => [...document.querySelectorAll("main *")]
            .filter((each) => each.getBoundingClientRect().right > innerWidth + 0.5)
            .map((each) => each.tagName)"""
    )


def test_every_figure_is_written_with_its_data_and_says_whose_eeg_it_shows(run):
    figures = sorted((run / "figures").glob("*.svg"))
    html = (run / "report.html").read_text(encoding="utf-8")
    assert len(figures) == html.count("data:image/png") >= 2
    for figure in figures:
        rows, text = rows_in(figure.with_suffix(".csv")), ElementTree.parse(figure).getroot()
        assert rows and len(rows[0]) >= 3, figure.name
        assert "EEG" in rows[0]["eeg"] and rows[0]["eeg"] in "".join(text.itertext())
    listed = {row["file"] for row in rows_in(run / "figures/captions.csv")}
    assert listed | {"captions.csv"} == {path.name for path in (run / "figures").iterdir()}


def test_a_report_is_in_words(run):
    html = (run / "report.html").read_text(encoding="utf-8")
    text = re.sub(r"<[^>]*>", " ", html.partition("<main>")[2])
    text = re.sub(r"decoder \w+|[\w.]+=\S+", "", text)  # Names that the reader types.
    assert not re.findall(r"[a-z]+_[a-z]\w*|nomove|(?<![\d.–])1 (?:trials|tasks|reaches)", text)


def test_a_report_fits_a_phone(run, phone):
    assert not overflowing(phone, run / "report.html")


def test_long_words_and_wide_tables_fit_a_phone(phone, tmp_path):
    long = "C:\\" + "w" * 90
    tables = [Table(["File", "Why"], [[long, long]]), Table(["Column"] * 14, [[long] * 14])]
    Page(long, long, "Real EEG", [], [long], [Chapter("", long, [], tables)]).write(
        tmp_path / "r.html"
    )
    assert not overflowing(phone, tmp_path / "r.html")


def test_the_data_are_the_runs_own_and_other_files_are_spared(tmp_path, capsys):
    run, out = shutil.copytree(RELEASED["pick_place"], tmp_path / "run"), tmp_path / "paper"
    assert main(["report", str(run), "--figures", "PDF", f"out={out}"]) == 0
    assert (out / "confusion.pdf").read_bytes().startswith(b"%PDF")
    summary = summary_in(run)
    pairs = Counter((t["intended"], f"decoded {t['decoded'] or 'none'}") for t in summary["trials"])
    counts = {row["intended"]: row for row in rows_in(out / "confusion.csv")}
    assert all(int(counts[intent][answer]) == count for (intent, answer), count in pairs.items())
    accuracy = float(rows_in(out / "accuracy.csv")[0]["share"])
    assert accuracy == pytest.approx(summary["metrics"]["accuracy"])

    assert main(["report", str(run), "--figures", "png"]) == 2
    assert main(["report", str(run), "--figures", "svg", f"out={tmp_path}"]) == 2
    assert re.search(r"(?s)pdf, svg.*holds other files", capsys.readouterr().err)


@pytest.mark.parametrize(
    ("key", "label"),
    [("tilt_degrees", "Tilt, °"), ("cups_per_minute", "Cups a minute"), ("m", "M")],
)
def test_a_users_own_metric_gets_words_too(key, label):
    assert label_of(key) == label
