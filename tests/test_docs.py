"""The README's commands run as written, and the manual's links, keys and Python work."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

from twin.cli.arguments import Arguments
from twin.cli.main import COMMANDS, main
from twin.settings.loading import load_settings

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# Fewer and shorter trials, so that every command can be run.
BRIEF = ["trials=1", "calibration.trials=24", "task.baseline=0"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def twin_commands(page):
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        line = line.replace("python -m twin.run", "twin run").removeprefix(".venv/bin/")
        if line.startswith("twin "):
            yield shlex.split(line, comments=True)[1:]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_commands_parse(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    for name, *words in twin_commands(page):
        settings = Arguments.parse(words, COMMANDS[name]).settings
        if name == "run" and re.fullmatch(r"[a-z_]+", settings["scenario"]):
            load_settings(settings)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert not [page for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme]


def test_the_reference_is_what_the_code_says():
    for name, text in runpy.run_path(ROOT / "docs/generate.py")["pages"]().items():
        assert (ROOT / "docs/reference" / name).read_text("utf-8") == text, "Run `make docs`."


def test_the_readmes_commands_run(tmp_path, monkeypatch):
    """Those that wait for a person or a device are run in tests/console and tests/backends."""
    monkeypatch.chdir(tmp_path)
    commands = [
        words
        for words in twin_commands(PAGES[0])
        if not {"console=true", "real", "emulated"} & set(words)
    ]
    assert len(commands) >= 4
    for words in commands:
        brief = BRIEF if words[0] == "run" else []
        assert main([*words, *brief]) == 0, words


def test_the_python_pages_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(ROOT / "docs/python.md", "python"):
        exec(block, names)
    assert names["result"].metrics["n_trials"] == 3 and names["observation"]["eeg_new"] > 0
