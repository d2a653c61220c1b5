"""The default decoder's delay and false alarms, and its arm beside two that need no EEG."""

import tempfile
from typing import Any

import twin
from benchmarks.measuring import Ratio

# One seed gives the same trials and reaches. The first arm heeds no decoder, so none is fitted.
_RIVALS: dict[str, dict[str, Any]] = {
    "an arm that only reacts": {"decoder": "oracle", "controller": {"anticipate": False}},
    "an arm that always steps aside": {
        "subject": "blank",
        "decision": {"threshold": 1e-9},
        "calibration": {"trials": 16},
    },
}
_TRADE = "distance is traded against needless moves"


def _metrics(**settings: Any) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        return dict(twin.run_scenario("anticipation", out=folder, report=False, **settings).metrics)


def measure() -> list[Ratio]:
    cued = _metrics()
    alarms = cued["false_alarms_per_minute"]
    found = [
        Ratio(
            "`readiness`, CTD: preprocessing and inference", cued["ctd_ms"], "the limit", 5, "ms", 1
        ),
        Ratio("`anticipation`: false alarms", alarms, "the limit", 5, "a minute", 1),
    ]
    for stage, ours in (("cued", cued), ("uncued", _metrics(stage="uncued"))):
        for name, settings in _RIVALS.items():
            rival = _metrics(stage=stage, **settings)
            what = f"`anticipation`, {stage}: least gap to the moving hand (more is better)"
            found.append(
                Ratio(
                    what,
                    ours["hand_clearance_mm"],
                    name,
                    rival["hand_clearance_mm"],
                    "mm",
                    why=_TRADE,
                )
            )
            if stage == "cued" and "decoder" in settings:
                seconds = ours["cycle_seconds"], rival["cycle_seconds"]
                found.append(
                    Ratio("`anticipation`: cycle time", seconds[0], name, seconds[1], "s", 1)
                )
    return found
