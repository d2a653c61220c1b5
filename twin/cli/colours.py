"""twin colours: samples each thing's colour from the camera, for vision to look for."""

import re
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from twin import registry
from twin.arrays import Image
from twin.backends.devices import open_camera
from twin.backends.parts import open_rig
from twin.backends.rig import build_model
from twin.cli.arguments import Arguments
from twin.cli.table import file_to_update, steady_frame, table_settings, with_table
from twin.control.arm_model import ArmModel
from twin.control.table.sight import Sight, Spots
from twin.control.table.stored import Colour, write_table
from twin.control.vision import white_of
from twin.errors import TwinError, unknown_name
from twin.saving import drafting
from twin.settings.model import Settings

_EXPOSURE_SECONDS, _RADIUS, _GRID = 1.5, 3, 50
# How far from grey a colour must be, as a share of its strongest part.
_STRONG = 0.25


def main(arguments: Arguments) -> int:
    settings = table_settings(arguments)
    path, earlier = file_to_update(settings)
    markers = settings.table.markers or earlier.markers
    source = Path(settings.table.name) if settings.out and settings.table.name else path
    settings = with_table(settings, source if source.expanduser().exists() else None, markers)
    model, find = build_model(settings), registry.load("scenario", settings.scenario, "spots")
    assert isinstance(model, ArmModel)
    sight, image = Sight.of(model, settings), _picture(model, settings)
    pointed = _pointed_at(arguments.every("--at"), find(image, sight, settings), image)
    colours = {name: sample(image, name, pixel) for name, pixel in pointed.items()}
    # With these known, vision may find the rest, as it needs the markers for that.
    sight = replace(sight, colours={**sight.colours, **colours})
    spots: Spots = find(image, sight, settings) | pointed
    colours = {name: sample(image, name, pixel) for name, pixel in spots.items() if pixel}
    picture = path.with_name(f"{path.stem}-colours.png")
    with drafting(picture) as draft:
        draft.write_bytes(cv2.imencode(".png", _marked(image, spots)[..., ::-1])[1].tobytes())
    if missing := [name for name, pixel in spots.items() if not pixel]:
        if markers == "aruco":
            sight.view_from_sheet(image)  # If that is the cause, it says so.
        raise TwinError(
            f"Vision did not find {', '.join(missing)}, so no colours were stored. Put all in "
            f"plain view, or read a pixel of each off {picture} and add it, as in "
            f"--at {missing[0]}=320,240"
        )
    found = find(image, replace(sight, colours=colours), settings)
    if lost := [name for name, pixel in found.items() if not pixel]:
        raise TwinError(
            f"Even with its sampled colour, vision does not find {', '.join(lost)}, so no colours "
            f"were stored. See {picture}: each thing needs the scenario's size and shape, a "
            "colour of its own, and to be in plain view."
        )
    every = earlier.colours | {registry.short_name(settings.scenario): colours}
    write_table(path, earlier.model_copy(update={"markers": markers, "colours": every}))
    for name, colour in colours.items():
        print(f"{name:<10}", *(f"{share:.2f}" for share in colour))
    print(f"Wrote {path}. Check the crosses in {picture}, and give each run table={path}")
    return 0


def _picture(model: ArmModel, settings: Settings) -> Image:
    if settings.backend == "real":  # The robot is left alone.
        with closing(open_camera(settings.camera.address)) as camera:
            return steady_frame(camera, _EXPOSURE_SECONDS)
    with closing(open_rig(model, settings, True)) as rig:
        assert rig.camera
        return steady_frame(rig.camera, 0)


def _pointed_at(given: list[str], known: Spots, image: Image) -> dict[str, tuple[float, float]]:
    pixels, (height, width) = {}, image.shape[:2]
    for each in given:
        match = re.fullmatch(r"(.+)=\s*(\d{1,5})\s*,\s*(\d{1,5})\s*", each)
        if not match or int(match[2]) >= width or int(match[3]) >= height:
            raise TwinError(
                f"--at takes a name and a pixel of the {width}×{height} picture, from its top "
                f"left, such as {next(iter(known), 'cup')}=320,240, and not {each!r}."
            )
        if match[1] not in known:
            raise unknown_name("thing", match[1], known)
        pixels[match[1]] = float(match[2]), float(match[3])
    return pixels


def sample(image: Image, name: str, pixel: tuple[float, float]) -> Colour:
    """As shares of the table's white, so that it holds under another lamp too."""
    x, y = (round(each) for each in pixel)
    patch = image[max(y - _RADIUS, 0) : y + _RADIUS + 1, max(x - _RADIUS, 0) : x + _RADIUS + 1]
    shares = np.median(patch.reshape(-1, 3), axis=0) / white_of(image)
    if np.ptp(shares) <= _STRONG * shares.max():
        raise TwinError(
            f"At pixel {x},{y}, {name} is all but grey. Check that pixel, or use a thing of a "
            "stronger colour."
        )
    red, green, blue = (shares / max(shares.max(), 1)).round(3).tolist()
    return red, green, blue


def _marked(image: Image, spots: Mapping[str, tuple[float, float] | None]) -> Image:
    picture, (height, width) = image.copy(), image.shape[:2]
    picture[::_GRID, ::3] = picture[::3, ::_GRID] = 70

    def write(text: str, x: int, y: int) -> None:
        (length, _), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, 0.4, 1)
        cv2.rectangle(picture, (x - 1, y - 11), (x + length, y + 3), (255, 255, 255), -1)
        cv2.putText(picture, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, 0.4, (0, 0, 0), 1, cv2.LINE_AA)

    for x in range(_GRID, width, _GRID):
        write(str(x), x + 2, 12)
    for y in range(_GRID, height, _GRID):
        write(str(y), 2, y + 13)
    for name, pixel in spots.items():
        if pixel:
            x, y = (round(each) for each in pixel)
            cv2.drawMarker(picture, (x, y), (255, 255, 255), markerSize=9)
            write(name, x + 8, y + 24)
    return picture
