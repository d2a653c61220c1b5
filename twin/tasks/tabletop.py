"""A Scenario's things on their table: in PyBullet, or as a real camera shows them."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from twin.arrays import Floats, Image
from twin.control.arm_model import ArmModel
from twin.control.robot import Camera, View
from twin.control.table import sheet
from twin.control.table.stored import check_table, table_of
from twin.eeg.stimuli import Place
from twin.errors import TwinError
from twin.settings.model import Settings
from twin.sim.furniture import add_table
from twin.sim.table import Clutter, add_sheet, put_away
from twin.sim.world import World
from twin.tasks.own_code import table_edges
from twin.tasks.scenario import Thing
from twin.tasks.scene import PhysicsScene, Scene, SceneValues
from twin.tasks.shapes import PROFILES, profile_of, surface_of
from twin.tasks.user_side import BEHIND, user_view

if TYPE_CHECKING:
    from twin.control.table.sight import Sight, Spots

# Of colours as shares of their strongest part: how far from grey, and from each other.
_STRONG, _DISTINCT = 0.25, 0.2


def centre_of(thing: Thing, model: ArmModel) -> Floats:
    return np.array([*thing.at, model.table_height + thing.size[2] / 2])


def camera_view(model: ArmModel) -> View:
    """From beyond the far edge, so that the arm stands behind what it works on."""
    reach, top = model.reach[1], model.table_height
    return View((1.7 * reach, 0, top + 1.5 * reach), (0.75 * reach, 0, top), fov=45)


def hard_to_see(things: Mapping[str, Thing]) -> list[str]:
    """The objects and goals that vision could miss, or take for another."""
    shares = {name: np.divide(t.colour, max(*t.colour, 1e-6)) for name, t in things.items()}
    alike = {
        name: sum(math.dist(own, other) < _DISTINCT for other in shares.values())
        for name, own in shares.items()
    }
    weak = [name for name in things if np.ptp(shares[name]) < _STRONG or alike[name] > 1]
    return [name for name in weak if things[name].kind != "fixed"]


def markers_of(settings: Settings) -> str | None:
    if (markers := table_of(settings).markers) == "colours":
        raise TwinError(
            f"Colour markers are for pick_place: in {settings.scenario} they would pass for "
            "things. Use the sheet that `twin sheet` prints, with table.markers=aruco."
        )
    return markers


def sight_of(model: ArmModel, settings: Settings) -> "Sight":
    from twin.control.table.sight import Sight

    return Sight.of(model, settings)


def view_of(image: Image, sight: "Sight") -> View:
    """Raises TwinError if the sheet's markers are needed, and are not seen."""
    return sight.view(image, camera_view(sight.model))


def find(
    image: Image, sight: "Sight", things: Mapping[str, Thing], view: View | None = None
) -> dict[str, Floats]:
    """Vision is told each thing's colour and size, and never where it stands."""
    from twin.control.vision import locate

    things = {n: replace(t, colour=sight.colours.get(n, t.colour)) for n, t in things.items()}
    unfit = hard_to_see(things) + [name for name in things if things[name].kind == "fixed"]
    looks = {name: (t.colour, _form(t)) for name, t in things.items() if name not in unfit}
    cylinders = [name for name in looks if things[name].shape == "cylinder"]
    return locate(image, view or view_of(image, sight), sight.model.table_height, looks, cylinders)


def find_in_picture(image: Image, sight: "Sight", things: Mapping[str, Thing]) -> dict[str, Place]:
    view = view_of(image, sight)
    return places(find(image, sight, things, view), view)


def spots(image: Image, sight: "Sight", things: Mapping[str, Thing]) -> "Spots":
    found, (height, width) = {}, image.shape[:2]
    with suppress(TwinError):
        found = find_in_picture(image, sight, things)
    return {
        name: (found[name][0] * width, found[name][1] * height) if name in found else None
        for name, thing in things.items()
        if thing.kind != "fixed"
    }


def describe(image: Image, model: ArmModel, things: Mapping[str, Thing], settings: Settings) -> str:
    """For `twin doctor`."""
    markers, sight = markers_of(settings), sight_of(model, settings)
    found = find(image, sight, things)
    listed = [f"{name} at {1000 * x:.0f}, {1000 * y:.0f} mm" for name, (x, y, _) in found.items()]
    text = f"{'The sheet is in view. ' if markers else ''}Found: {'; '.join(listed) or 'nothing'}."
    if missing := [name for name, t in things.items() if t.kind != "fixed" and name not in found]:
        text += f" Not found: {', '.join(missing)}. If they are in view, run `twin colours`."
    return text + sight.moved_note(image)


def _form(thing: Thing) -> Floats:
    if thing.shape not in PROFILES:
        return np.array(thing.size)
    return surface_of(profile_of(thing.shape, *thing.size[1:]))


def places(centres: Mapping[str, Floats], view: View) -> dict[str, Place]:
    """Where the camera's picture shows them."""
    from twin.control.vision import place_in_picture

    return {name: place_in_picture(at, view) for name, at in centres.items()}


class Tabletop(PhysicsScene):
    """A layout, and the state's `positions`, give each thing's centre by name."""

    def __init__(
        self,
        world: World,
        model: ArmModel,
        things: Mapping[str, Thing],
        heading: float = BEHIND,
        settings: Settings | None = None,
    ) -> None:
        """Without `settings` the table is bare, for a scenario that has no camera."""
        self._world, self._model, self._things, self._heading = world, model, things, heading
        add_table(world, model.table_height, *table_edges(model))
        self._bodies = {name: self._add(thing) for name, thing in things.items()}
        self._movable = {name for name, thing in things.items() if thing.kind != "fixed"}
        self._revision = -1
        self._clutter = None
        if settings:
            markers, placement = markers_of(settings), sheet.simulated(model, settings.table)
            if markers:
                add_sheet(world, placement, model.table_height)
            self._markers = sheet.marker_circles(markers, placement)
            if count := settings.table.clutter:
                colours = [(r, g, b) for r, g, b in (thing.colour for thing in things.values())]
                self._clutter = Clutter(world, model, count, colours, settings.seed)
                self._scatter({})

    def _scatter(self, layout: SceneValues) -> None:
        if self._clutter:
            taken = [
                (np.array(layout.get(name, t.at)[:2]), math.hypot(*t.size[:2]) / 2 + t.size[2] / 2)
                for name, t in self._things.items()
            ]
            self._clutter.scatter([*taken, *self._markers])

    def _add(self, thing: Thing) -> int:
        world, centre = self._world, centre_of(thing, self._model).tolist()
        red, green, blue = thing.colour
        looks = (centre, (red, green, blue), thing.mass if thing.kind == "object" else 0)
        if thing.shape == "box":
            body = world.add_box(thing.size, *looks, solid=thing.kind != "goal")
        elif thing.shape in PROFILES:
            profile = profile_of(thing.shape, *thing.size[1:])
            body = world.add_turned(profile, *looks, solid=thing.kind != "goal")
        else:
            radius, height = thing.size[0] / 2, thing.size[2]
            body = world.add_cylinder(radius, height, *looks, solid=thing.kind != "goal")
        if thing.kind == "object":
            world.bullet.changeDynamics(body, -1, lateralFriction=1.0, rollingFriction=3e-4)
        return body

    def arrange(self, layout: SceneValues) -> None:
        for name in sorted(self._movable):
            if layout:
                self._world.place(self._bodies[name], layout[name].tolist())
            else:
                put_away(self._world, self._bodies[name], self._model)
        self._scatter(layout)

    def state(self) -> SceneValues:
        if self._revision != self._world.revision:
            pose_of = self._world.pose_of
            self._poses = {name: pose_of(body) for name, body in self._bodies.items()}
            self._revision = self._world.revision
        return {
            "positions": {name: np.array(centre) for name, (centre, _) in self._poses.items()},
            "tilts": {
                name: math.degrees(2 * math.asin(min(1, math.hypot(*turn[:2]))))
                for name, (_, turn) in self._poses.items()
            },
        }

    def camera_view(self) -> View:
        return camera_view(self._model)

    def spectator_view(self) -> View:
        reach, top = self._model.reach[1], self._model.table_height
        aside = 40 if self._heading == BEHIND else 0  # Or the arm would hide what it works on.
        return user_view(
            (0.55 * reach, 0, top + 0.4 * reach), 2.7 * reach, self._heading, 42, aside
        )


class SeenTabletop(Scene):
    """On hardware a person lays out the table, and the camera judges. It cannot see a tilt."""

    def __init__(
        self, camera: Camera, model: ArmModel, things: Mapping[str, Thing], settings: Settings
    ) -> None:
        check_table(settings)
        markers_of(settings)
        self._camera, self._model, self._things = camera, model, things
        self._sight = sight_of(model, settings)
        self._seen: SceneValues = {}

    def arrange(self, layout: SceneValues) -> None:
        self._seen = {}

    def state(self) -> SceneValues:
        return self._seen

    def survey(self) -> SceneValues:
        frame, found, positions = self._camera.frame(), {}, {}
        with suppress(TwinError):
            found = find(frame, self._sight, self._things)
        for name, thing in self._things.items():
            if thing.kind == "object":
                positions[name] = found.get(name, np.full(3, np.nan))
            elif thing.kind == "fixed":
                positions[name] = centre_of(thing, self._model)
            else:  # What stands on a goal may hide it, so it stays where it was first seen.
                before = self._seen.get("positions", {})
                positions[name] = before.get(name, found.get(name, np.full(3, np.nan)))
        self._seen = {"positions": positions, "tilts": dict.fromkeys(positions, 0.0)}
        return self._seen
