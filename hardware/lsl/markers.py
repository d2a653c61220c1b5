"""twin's marker stream, and a virtual subject's view of it."""

import logging
import threading
import uuid
from typing import Any

from hardware.lsl.library import load_pylsl, open_outlet
from twin.eeg.source import Activity
from twin.subjects.brain import IMAGINABLE

logger = logging.getLogger(__name__)

MARKER_STREAM = "twin-markers"
_WAIT_SECONDS = 0.05


def open_marker_outlet(name: str) -> Any:
    pylsl = load_pylsl()
    source_id = f"twin-{uuid.uuid4().hex[:8]}"
    return open_outlet(
        pylsl.StreamInfo(name, "Markers", 1, pylsl.IRREGULAR_RATE, pylsl.cf_string, source_id)
    )


def activity_after(marker: str, before: Activity) -> Activity:
    """What a person does on seeing this: they imagine the cued class until the cue goes."""
    kind, _, shown = marker.partition("/")
    if kind != "cue":
        return before
    if shown == "imagine":
        return Activity(imagery=before.imagery, cue=shown)
    if shown in ("cross", "none"):
        return Activity(cue=None if shown == "none" else shown)
    if shown in IMAGINABLE:
        return Activity(imagery=shown, cue=shown)
    if shown.isalpha():  # A class, and not a text such as "left – right".
        logger.warning("The virtual subject cannot imagine %r, and only sees that cue.", shown)
    return Activity(cue=shown)


class Screen:
    """Follows the cues of one run after another, in a thread, as connecting takes time."""

    def __init__(self) -> None:
        self.activity = Activity()
        self.watching = False
        self._closed = threading.Event()
        self._pylsl = load_pylsl()
        self._watcher = threading.Thread(target=self._watch, name="markers", daemon=True)
        self._watcher.start()

    def close(self) -> None:
        self._closed.set()
        self._watcher.join()

    def _watch(self) -> None:
        resolver = self._pylsl.ContinuousResolver("name", MARKER_STREAM, forget_after=2.0)
        # Every run is followed, so that a `twin doctor` beside one does not take its place.
        inlets: dict[str, Any] = {}
        cueing = ""
        while not self._closed.wait(0.005 if inlets else _WAIT_SECONDS):
            listed = {info.uid(): info for info in resolver.results()}
            for uid in listed.keys() - inlets.keys():
                inlets[uid] = self._pylsl.StreamInlet(listed[uid], recover=False)
            for uid, inlet in list(inlets.items()):
                try:
                    markers = inlet.pull_chunk(0.0, 16)[0] if inlet else []
                except (RuntimeError, UnicodeError):
                    markers, inlets[uid] = [], None
                    self.activity = Activity() if uid == cueing else self.activity
                for marker, *_ in markers:
                    self.activity, cueing = activity_after(str(marker), self.activity), uid
                if inlets[uid] is None and uid not in listed:
                    del inlets[uid]
            self.watching = any(inlets.values())
