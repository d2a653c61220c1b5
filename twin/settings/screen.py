"""What the participant is told, and when they practise and rest."""

import re
from functools import cache
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field

from twin.settings.section import Section
from twin.yamlfiles import read_yaml

TEXTS_FILE = Path(__file__).with_name("texts.yaml")


def _as_text(value: object) -> object:
    if isinstance(value, bool | list):
        raise ValueError("YAML does not read this as text. Put it in quotes")
    return "" if value is None else value


_Text = Annotated[str, Field(max_length=2000), BeforeValidator(_as_text)]


@cache
def english() -> dict[str, dict[str, str]]:
    """twin's own `texts` and `words`."""
    screen = read_yaml(TEXTS_FILE)["screen"]
    return {"texts": screen["texts"], "words": screen["words"]}


class ScreenSettings(Section):
    instructions: bool = True
    """Before each block, the participant's page gives instructions and practice."""
    practice: int = Field(1, ge=0, le=100)
    """Practice trials before calibration, and before the test. They neither train nor score."""
    break_every: float = Field(300, ge=0, le=86_400)
    """Seconds of trials after which the participant gets a break. 0: never."""
    wait: float | None = Field(None, ge=0, le=3600)
    """Seconds until instructions and breaks go on by themselves. Unset: never, for a person."""
    language: str = Field("en", pattern=r"^[A-Za-z]{2,3}(-[A-Za-z0-9]{2,8})*$")
    """The code of the texts' language, such as de, ar or zh-Hans. The browser picks fonts by it."""
    texts: dict[str, _Text] = Field(default_factory=dict)
    """screen.texts.NAME=TEXT replaces a text of the participant's page. See `twin list texts`."""
    words: dict[str, _Text] = Field(default_factory=dict)
    """screen.words.NAME=WORD is shown for a class, a cue or a menu's option of that name."""

    @property
    def all_texts(self) -> dict[str, str]:
        return english()["texts"] | self.texts

    def text(self, key: str, /, **values: object) -> str:
        """Only the given names in braces are filled in. Any other brace is the user's text."""
        text = self.all_texts.get(key, "")
        return re.sub(r"\{(\w+)\}", lambda found: str(values.get(found[1], found[0])), text)

    def word(self, name: str) -> str:
        return self.words.get(name) or name
