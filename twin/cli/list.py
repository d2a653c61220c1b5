"""twin list"""

import sys
from functools import reduce
from typing import Any

from rich import box
from rich.table import Column, Table

from twin import registry
from twin.cli.arguments import Arguments
from twin.cli.text import plain_console
from twin.errors import unknown_name
from twin.settings.keys import fields_of
from twin.settings.loading import load_settings
from twin.settings.needs import needs_in_words
from twin.settings.screen import TEXTS_FILE
from twin.settings.section import Section

_KINDS = {
    "scenarios": "scenario",
    "robots": "robot",
    "paradigms": "paradigm",
    "decoders": "decoder",
    "decisions": "decision",
    "subjects": "subject",
    "sources": "eeg",
    "analyses": "analysis",
}
_KEYS = {"analyses": "evaluate --analysis"}


def main(arguments: Arguments) -> int:
    console = plain_console()
    if not console.is_terminal:
        console.width = 240  # A row a line, for grep.
    for topic in arguments.words or [*_KINDS, "montages"]:
        if topic == "settings":
            console.print(_settings_table(load_settings(arguments.settings)))
        elif topic == "texts":
            _print_texts()
        elif topic == "montages":
            console.print(_montage_table())
        elif topic in _KINDS:
            table = _table(_KEYS.get(topic, f"{_KINDS[topic]}="), topic.capitalize())
            for name, entry in registry.entries(_KINDS[topic]).items():
                if "/" in name:
                    continue  # A scenario's own variant of another name.
                own = "FILE.urdf" if topic == "robots" else "package.module:Name"
                needs = f" Needs {needs_in_words(entry)}." if topic == "scenarios" else ""
                table.add_row(own if name == "custom" else name, entry.get("summary", "") + needs)
            if topic == "scenarios":
                table.add_row("FILE.py", "Your own. `twin new scenario FILE.py` writes a start.")
            console.print(table)
        else:
            raise unknown_name("thing to list:", topic, [*_KINDS, "montages", "settings", "texts"])
    return 0


def _print_texts() -> None:
    """In UTF-8 whatever the terminal has, since it is meant for a file."""
    sys.stdout.flush()
    sys.stdout.buffer.write(TEXTS_FILE.read_bytes())


def _table(key: str, *others: str) -> Table:
    columns = [Column(name, overflow="fold") for name in others]
    return Table(
        Column(key, no_wrap=True, style="bold", min_width=20), *columns, box=box.SIMPLE_HEAD
    )


def _montage_table() -> Table:
    from twin.eeg.montage import CAPS

    table = _table("eeg.montage=", "Caps for the virtual subject; MNE's standard montages work too")
    for name, channels in CAPS.items():
        table.add_row(name, f"{len(channels)} electrodes")
    return table


def _settings_table(settings: Section) -> Table:
    table = _table("Key", "Default", "Meaning")
    for key, row in described(settings).items():
        table.add_row(key, *row)
    return table


def described(settings: Section) -> dict[str, tuple[str, str]]:
    """Each key's value as it would be typed, and its meaning."""
    return {
        key: (
            _as_typed(reduce(getattr, key.split("."), settings)),
            " ".join((field.description or "").split()),
        )
        for key, field in fields_of(type(settings))
    }


def _as_typed(value: Any) -> str:
    if isinstance(value, Section):
        return _as_typed(getattr(value, "name", ""))
    if isinstance(value, tuple):
        return ",".join(map(_as_typed, value)) or "unset"
    if isinstance(value, bool):
        return str(value).lower()
    if value in (None, {}, ""):
        return "unset"
    return f"{value:g}" if isinstance(value, float) else str(value)
