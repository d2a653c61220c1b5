"""What a participant is told before a block. The words are in twin/settings/texts.yaml."""

from typing import NamedTuple


class Briefing(NamedTuple):
    how: str
    """The name of the text that says what to do."""
    cues: tuple[str, ...] = ()
    """Those that are listed with what they stand for."""
    verb: str = "imagine"
    """Each cue's text is named VERB_CUE."""
    bars: bool = True
    """Test trials show the decoder's probabilities."""
    notes: tuple[str, ...] = ()
    """The names of further texts."""
