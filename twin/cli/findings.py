"""What analysis commands share: their settings, and how findings are shown."""

import json
import os
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

from twin.analysis import Findings
from twin.cli.arguments import Arguments
from twin.cli.text import plain_console, print_table, printable
from twin.errors import TwinError
from twin.reports.page import Page
from twin.runs.folder import REPORT, refuse_overwriting
from twin.settings.loading import load_with_files
from twin.settings.model import Settings

_Settings = TypeVar("_Settings", bound=Settings)


def check_flags(arguments: Arguments) -> None:
    if unused := set(arguments.flags) - {"--analysis", "--json"}:
        raise TwinError(f"This analysis has no use for {min(unused)}. Leave it out.")


def scenario_settings(
    arguments: Arguments, kind: type[_Settings], usual: Mapping[str, str]
) -> _Settings:
    """For an analysis of `usual["scenario"]` alone, whose words are recordings."""
    check_flags(arguments)
    settings = load_with_files({**usual, **arguments.settings}, arguments.words)
    if not isinstance(settings, kind):
        raise TwinError(f"This analysis is of {usual['scenario']}. Leave out scenario=.")
    if settings.report:
        refuse_overwriting(settings)
    return settings


def present(arguments: Arguments, settings: Settings, findings: Findings, page: Page) -> None:
    if "--json" in arguments.flags:
        print(json.dumps(findings))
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


def _show(page: Page) -> None:
    """The page without its pictures."""
    console = plain_console()
    console.print(printable(f"{page.title}. {page.origin}: {page.subtitle}"), style="bold")
    for each in page.headlines:
        console.print(printable(f"{each.label}: {each.value} ({each.note})".removesuffix(" ()")))
    for chapter in page.chapters:
        for table in chapter.tables:
            console.print()
            print_table(chapter.title, table.columns, table.rows)
    for remark in (*(chapter.text for chapter in page.chapters), *page.warnings):
        if remark:
            console.print(f"\n{printable(remark)}")
