"""Which of a board's rows hold EEG, and from which electrodes."""

import logging
import re
from collections.abc import Sequence

from hardware.continuity import Layout
from twin.eeg.dense_caps import at_sites
from twin.eeg.montage import channel_key, is_eeg_label, match_channels, standard_name
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings

_SKIPPED = "-"
# Their leads go wherever the lab puts them, so BrainFlow's names are only the usual places.
_LOOSE_LEADS = r"(cyton|ntl|pieeg)\w*"


def layout_of(
    headset: str, rows: Sequence[int], own: Sequence[str], sfreq: float, settings: EEGSettings
) -> Layout:
    """`own` are BrainFlow's names for those rows, if it has any. Its values are always µV."""
    if not rows:
        raise TwinError(f"BrainFlow has no EEG channels for the {headset}. Check eeg.board.")
    given, loose = list(settings.channels), bool(re.fullmatch(_LOOSE_LEADS, headset))
    among_own = set(map(channel_key, given)) <= set(map(channel_key, own))
    if len(given) == len(rows) and (loose or not among_own):
        names = given
    elif own and among_own:
        chosen = match_channels(given, own) if given else range(len(own))
        # Such as a Galea's X1 to X6, which lie on the face.
        kept = [at for at in chosen if given or standard_name(own[at])] or chosen
        names = [name if at in kept else _SKIPPED for at, name in enumerate(own)]
        if loose:
            logging.getLogger(__name__).warning(
                "The %s's inputs are taken to be %s, in that order. If yours are wired otherwise, "
                "name all %d with eeg.channels.",
                *(headset, ",".join(own), len(own)),
            )
    elif 0 < len(given) < len(rows) and (loose or not own):
        names = given + [_SKIPPED] * (len(rows) - len(given))
    else:
        known = f"BrainFlow calls them {','.join(own)}" if own else "they have no names"
        raise TwinError(
            f"The {headset} has {len(rows)} EEG inputs, and {known}. Name the electrodes in order "
            f"with eeg.channels, with {_SKIPPED} for an input that is not used."
        )
    used = [(row, name) for row, name in zip(rows, names, strict=True) if name != _SKIPPED]
    used = [(row, name) for row, name in used if is_eeg_label(name)]
    sites = at_sites([name for _, name in used], settings.montage, f"The {headset}")
    channels = tuple(standard_name(site) or site for site in sites)
    if not channels or len(set(map(channel_key, channels))) < len(channels):
        raise TwinError("eeg.channels must name at least one EEG electrode, and none twice.")
    columns = tuple(row for row, _ in used)
    # The source appends a counter of its own.
    microvolts = (1.0,) * len(columns)
    return Layout(headset, sfreq, channels, columns, microvolts, -1, headset == "synthetic")
