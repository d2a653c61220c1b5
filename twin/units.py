"""Voltage units, as people and amplifiers write them."""

import re
import unicodedata


def microvolts_per(unit: str) -> float | None:
    """How many µV one of `unit` is, or None when it is no voltage."""
    text = unicodedata.normalize("NFKC", unit).casefold().strip().strip("'\"")
    text = re.sub(r"[\s_()\[\]-]", "", text)
    found = re.fullmatch(r"(.*?)v(?:olts?)?", text)
    # "?" and the rest are what becomes of µ in the wrong code page.
    micro = dict.fromkeys(["u", "μ", "micro", "mc", "?", "\ufffd", "âμ", "î1⁄4", "\x83ê"], 1.0)
    scales = {"": 1e6, "m": 1e3, "milli": 1e3, "n": 1e-3, "nano": 1e-3, **micro}
    return scales.get(found[1]) if found else None
