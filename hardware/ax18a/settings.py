"""How one particular arm is wired and calibrated."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from robots.ax18a.settings import AX18ASettings

# The eight-servo build. Ids, the tick at angle 0, and the way that the ticks count.
IDS = {"pan": 1, "shoulder": 2, "elbow": 4, "roll": 6, "left_finger": 8, "right_finger": 7}
MIRROR_IDS = {"shoulder": 3, "elbow": 5}
ZEROS = dict.fromkeys(IDS, 512) | {"left_finger": 347, "right_finger": 676}
SIGNS = dict.fromkeys(IDS, 1) | {"shoulder": -1, "elbow": -1, "roll": -1}
FINGERS = ("left_finger", "right_finger")
_BAUDS = (9600, 19200, 57600, 115200, 500_000, 1_000_000)


def _none_in_words(value: Any) -> Any:
    return None if str(value).lower() in ("none", "null") else value


_Id = Annotated[Annotated[int, Field(ge=0, le=253)] | None, BeforeValidator(_none_in_words)]
_Ticks = Annotated[int, Field(ge=-512, le=512)]
_Joint = Literal["pan", "shoulder", "elbow", "roll", "left_finger", "right_finger"]


class DriverSettings(AX18ASettings):
    baud: int = 1_000_000
    """The servo bus's bits a second."""
    ids: dict[_Joint, _Id] = Field(default_factory=dict)
    """robot.ids.JOINT=ID, where it is not the usual one. none for a finger without a servo."""
    mirror_ids: dict[_Joint, _Id] = Field(default_factory=dict)
    """robot.mirror_ids.JOINT=ID of a joint's second servo, which faces the first; or none."""
    signs: dict[_Joint, int] = Field(default_factory=dict)
    """robot.signs.JOINT=1 if ticks rise with the angle and -1 if they fall, where not as usual."""
    zero_offsets: dict[_Joint, _Ticks] = Field(default_factory=dict)
    """robot.zero_offsets.JOINT=TICKS: this arm's reading at angle 0, less the usual one."""
    pair_offsets: dict[_Joint, _Ticks] = Field(default_factory=dict)
    """robot.pair_offsets.JOINT=TICKS: the sum of the two servos' readings, less 1023."""
    max_missed_replies: int = Field(8, ge=2, le=40)
    """Replies that one servo may miss in a row, at one try a step, before the arm stops."""

    @model_validator(mode="after")
    def _check_wiring(self) -> "DriverSettings":
        wiring = self.model_dump()
        ids, mirrors = IDS | wiring["ids"], MIRROR_IDS | wiring["mirror_ids"]
        used = [number for number in (*ids.values(), *mirrors.values()) if number is not None]
        absent = {joint for joint, number in ids.items() if number is None}
        if self.baud not in _BAUDS:
            raise ValueError(f"robot.baud must be one of {', '.join(map(str, _BAUDS))}")
        if twice := [number for number in used if used.count(number) > 1]:
            raise ValueError(f"Two servos have id {twice[0]}; see robot.ids and robot.mirror_ids")
        if not absent < set(FINGERS):
            raise ValueError("In robot.ids, only one finger can be none")
        if not set(self.signs.values()) <= {1, -1}:
            raise ValueError("Each of robot.signs is 1 or -1")
        if single := [joint for joint in self.pair_offsets if mirrors.get(joint) is None]:
            raise ValueError(f"robot.pair_offsets names {single[0]}, which has only one servo")
        return self
