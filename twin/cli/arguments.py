"""The shape of every command line: words, flags and key=value settings, in any order."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from twin.errors import TwinError, unknown_name

_SETTING = re.compile(r"([A-Za-z_][\w.-]*)=(.*)", re.DOTALL)


@dataclass(frozen=True)
class Usage:
    synopsis: str
    summary: str
    flags: dict[str, str] = field(default_factory=dict)
    """Meaning by flag. One that takes a value is written `--flag VALUE`."""

    def help(self, command: str) -> str:
        line = " ".join(filter(None, ["usage: twin", command, self.synopsis, "[key=value ...]"]))
        flags = "".join(f"\n  {flag:<22}{meaning}" for flag, meaning in self.flags.items())
        keys = "`twin list settings scenario=NAME` shows every key, its default and its meaning."
        return "\n\n".join(filter(None, [line, self.summary, flags.lstrip("\n"), keys]))


@dataclass
class Arguments:
    words: list[str] = field(default_factory=list)
    flags: dict[str, str] = field(default_factory=dict)
    """The flags given, with their dashes. One without a value holds the empty string."""
    settings: dict[str, str] = field(default_factory=dict)
    _repeats: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def parse(cls, line: Sequence[str], usage: Usage) -> "Arguments":
        takes_value = {flag.split()[0]: " " in flag for flag in usage.flags}
        parsed = cls()
        rest = iter(line)
        for word in rest:
            if word.startswith("--"):
                flag, _, value = word.partition("=")
                if flag not in takes_value:
                    raise unknown_name("flag", flag, [*takes_value, "--help"])
                if takes_value[flag] and not (value := value or next(rest, "")):
                    raise TwinError(f"{flag} needs a value after it.")
                if value and not takes_value[flag]:
                    raise TwinError(f"{flag} takes no value. Give it alone, or leave it out.")
                parsed.flags[flag] = value
                parsed._repeats.setdefault(flag, []).append(value)
            elif (setting := _SETTING.fullmatch(word)) and not _is_file(word):
                parsed.settings[setting[1]] = setting[2]
            else:
                parsed.words.append(word)
        return parsed

    def every(self, flag: str) -> list[str]:
        """The values of a flag that may be given more than once."""
        return self._repeats.get(flag, [])

    def only_word(self, what: str) -> str:
        if len(self.words) != 1:
            raise TwinError(f"Give one {what}; there were {len(self.words)}.")
        return self.words[0]

    def no_words(self) -> None:
        if self.words:
            raise TwinError(f"Unexpected {self.words[0]!r}. Settings are written key=value.")


def _is_file(word: str) -> bool:
    try:
        # Windows would take files=..\..\a.edf for a.edf, without looking for the folders.
        return Path(word).is_file() and Path(Path(word).parts[0]).exists()
    except OSError:  # Too long for a path, as a list of files can be.
        return False
