"""Commands that twin prints for the user to copy, quoted for the shell that they use."""

import os
import re
import shlex
import sys
from collections.abc import Iterable, Mapping

_PLAIN = re.compile(r"[\w+=:./\\-]+")
# Inside double quotes, one of Windows' two shells would still act on these.
_ACTIVE = re.compile('[$`%"“”„]')


def command_line(words: Iterable[str], variables: Mapping[str, str] | None = None) -> str:
    """The words as one line, which first sets these environment variables."""
    pairs = (variables or {}).items()
    if sys.platform != "win32":
        return " ".join(
            [*(f"{name}={shlex.quote(text)}" for name, text in pairs), shlex.join(words)]
        )
    if "PROMPT" in os.environ:  # cmd.exe sets it, and PowerShell does not.
        settings = [f'set "{name}={text}" &&' for name, text in pairs]
        return " ".join([*settings, *map(_for_cmd, words)])
    settings = [f"$env:{name}={_literal(text)};" for name, text in pairs]
    quoted = (_literal(word) if _ACTIVE.search(word) else _for_cmd(word) for word in words)
    return " ".join([*settings, *quoted])


def _for_cmd(word: str) -> str:
    if _PLAIN.fullmatch(word):
        return word
    # Backslashes are doubled before a quote, and a per cent sign is safe only outside quotes.
    parts = (re.sub(r'(\\*)("|$)', r"\1\1\2\2", part) for part in word.split("%"))
    return "^%".join(f'"{part}"' if part or not word else "" for part in parts)


def _literal(word: str) -> str:
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
