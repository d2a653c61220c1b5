"""The table's file, which holds a touch-off and the colours that the camera saw."""

from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import yaml
from pydantic import Field, ValidationError

from twin import registry
from twin.control.table import sheet
from twin.errors import TwinError
from twin.saving import replace_text
from twin.settings.model import Settings
from twin.settings.section import Section
from twin.yamlfiles import read_yaml

FORMAT_VERSION = 1
_Metres = Annotated[float, Field(ge=-5, le=5)]
_Marker = Annotated[int, Field(ge=0, lt=len(sheet.ARUCO_MARKERS))]
_Pixel = tuple[float, float]
_Share = Annotated[float, Field(ge=0, le=1)]
Colour = tuple[_Share, _Share, _Share]


class TouchOff(Section):
    robot: str
    backend: Literal["sim", "emulated", "real"]
    date: str
    touched: tuple[tuple[_Metres, _Metres, _Metres], ...] = Field(min_length=4, max_length=4)
    """Where the tool was on each cross, in the robot's frame."""
    markers_seen: dict[_Marker, tuple[_Pixel, _Pixel, _Pixel, _Pixel]] = Field(default_factory=dict)
    """The corners of each ArUco marker in the camera's picture, if there was a camera."""

    def placement(self) -> sheet.Placement:
        return sheet.placement_from(np.array(self.touched)[:, :2])


class TableFile(Section):
    format_version: int = FORMAT_VERSION
    markers: Literal["aruco", "colours"] | None = None
    touch_off: TouchOff | None = None
    colours: dict[str, dict[str, Colour]] = Field(default_factory=dict)
    """By scenario and thing: red, green and blue, as shares of the table's white."""


def read_table(path: Path) -> TableFile:
    values = read_yaml(path)
    if "format_version" not in values or not values.keys() & {"touch_off", "colours"}:
        raise TwinError(
            f"{path} is not a table's file. Name one that `twin touch-off` or `twin colours` wrote."
        )
    if str(values["format_version"]) != str(FORMAT_VERSION):
        raise TwinError(f"{path} has a format_version that this twin lacks. Update twin.")
    if values.get("touch_off") and not values.get("markers"):
        raise TwinError(f"{path} lacks its markers. Add `markers: aruco` or `markers: colours`.")
    try:
        return TableFile.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        raise TwinError(
            f"{path} is damaged at {'.'.join(map(str, first['loc']))}: {first['msg']}. Mend it, "
            "or remove it and make it again with `twin touch-off` and `twin colours`."
        ) from None


def write_table(path: Path, table: TableFile) -> None:
    values = table.model_dump(mode="json")
    path.parent.mkdir(parents=True, exist_ok=True)
    text = yaml.safe_dump(values, sort_keys=False, default_flow_style=None, allow_unicode=True)
    replace_text(path, text)


def table_of(settings: Settings) -> TableFile:
    """What `table=FILE` holds, if anything, with the markers that the settings name."""
    name = settings.table.name
    table = read_table(Path(name).expanduser()) if name else TableFile()
    robot, done = robot_name(settings), table.touch_off
    if done and done.robot != robot:
        raise TwinError(
            f"The touch-off in {name} is of the {done.robot}, and this robot is the {robot}. Add "
            f"robot={done.robot}, or run `twin touch-off` with this one."
        )
    return table.model_copy(update={"markers": settings.table.markers or table.markers})


def robot_name(settings: Settings) -> str:
    """Without its folder, so that a URDF may be moved."""
    return registry.short_name(settings.robot.name)


def check_table(settings: Settings) -> list[str]:
    """Warnings about the touch-off. Raises TwinError if it would mislead a real robot."""
    entry = registry.entry("scenario", settings.scenario)
    if "vision" not in entry or not registry.resolve(entry["task"]).has_camera:
        return []
    done, name = table_of(settings).touch_off, settings.table.name
    real = settings.backend == "real"
    if real and not done:
        return [
            "There is no touch-off, so vision trusts that the table is set up exactly as the "
            "manual says. A few millimetres off, the arm misses. Run `twin touch-off`, and give "
            "its file as table=FILE."
        ]
    if done and real and done.backend != "real":
        raise TwinError(
            f"The touch-off in {name} was made on the {done.backend} backend, and says nothing of "
            "a real table. Run `twin touch-off real`, or leave out table=."
        )
    if done and not real and done.backend == "real":
        return [
            f"The touch-off in {name} is of a real table, and the simulated sheet lies where "
            "table.shift and table.turn say. Unless they agree the arm misses: set table=none."
        ]
    return []
