"""What an analysis does with its findings: JSON or text on standard output, and a page."""

import json
import os
import sys
import time
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table

from twin.cli.arguments import Arguments
from twin.errors import TwinError
from twin.reports.page import Page
from twin.runs.folder import REPORT
from twin.settings.model import Settings


def check_flags(arguments: Arguments) -> None:
    if unused := set(arguments.flags) - {"--analysis", "--json"}:
        raise TwinError(f"This analysis has no use for {min(unused)}. Leave it out.")


def present(arguments: Arguments, settings: Settings, facts: dict[str, Any], page: Page) -> None:
    if "--json" in arguments.flags:
        print(json.dumps(facts))
    else:
        _show(page)
    if settings.report:
        write_page(settings, page)


def out_folder(settings: Settings, stem: str = "evaluate") -> Path:
    fresh = f"runs/{stem}-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}"
    return Path(settings.out or fresh).expanduser()


def write_page(settings: Settings, page: Page) -> None:
    path = out_folder(settings) / REPORT
    path.parent.mkdir(parents=True, exist_ok=True)
    page.write(path)
    print(f"Report: {path}", file=sys.stderr)


def _printable(text: object) -> str:
    return "".join(filter(str.isprintable, str(text)))


def _show(page: Page) -> None:
    """The page without its pictures."""
    console = Console(markup=False, highlight=False, emoji=False)
    console.print(_printable(f"{page.title}. {page.origin}: {page.subtitle}"), style="bold")
    for each in page.headlines:
        console.print(_printable(f"{each.label}: {each.value} ({each.note})"))
    for chapter in page.chapters:
        for table in chapter.tables:
            text = Table(*map(_printable, table.columns), box=None, pad_edge=False)
            for row in table.rows:
                text.add_row(*map(_printable, row))
            console.print("", text)
    for remark in (*(chapter.text for chapter in page.chapters), *page.warnings):
        if remark:
            console.print(f"\n{_printable(remark)}")
