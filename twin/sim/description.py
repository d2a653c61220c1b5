"""What a scene looks like, as plain data. A run stores it, so that drawing one runs no scenario."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, cast
from xml.etree import ElementTree

from twin.control.arm_model import ArmModel
from twin.control.model import RobotModel
from twin.control.robot import Point, View
from twin.sim.world import Colour, World

FORMAT_VERSION = 1
Kind = Literal["box", "cylinder", "sphere", "capsule", "turned", "chequers", "mesh"]
_ORIGIN, _GREY = (0.0, 0.0, 0.0), (0.7, 0.7, 0.7)
_ROUND = ["radius", "length"]
_SIZES = {"box": ["size"], "cylinder": _ROUND, "capsule": _ROUND, "sphere": ["radius"]}


@dataclass(frozen=True)
class Shape:
    kind: Kind
    size: tuple[float, ...]
    """A box's sides; a radius and a length along z; each ring's radius and z; a floor's width,
    tiles a side and shade; or a mesh's scale."""
    colour: Colour
    xyz: Point = _ORIGIN
    rpy: Point = _ORIGIN
    file: str = ""


@dataclass(frozen=True)
class Link:
    """With the joint that carries it, as in a URDF."""

    name: str
    shapes: tuple[Shape, ...]
    parent: str = ""
    joint: str = ""
    xyz: Point = _ORIGIN
    rpy: Point = _ORIGIN
    axis: Point = (1.0, 0.0, 0.0)
    slides: bool = False


@dataclass(frozen=True)
class Body:
    number: int
    shape: Shape
    pose: tuple[float, float, float, float, float, float, float]
    """Position and quaternion (x, y, z, w)."""
    moves: bool
    """Its place is then known from recorded poses alone."""


@dataclass(frozen=True)
class SceneDescription:
    format_version: int
    links: tuple[Link, ...]
    """The robot's, each after its parent."""
    joints: tuple[str, ...]
    """In the order of the robot's observation."""
    fingers: dict[str, tuple[float, float]]
    """Each finger joint's position when open and when closed."""
    ground: float
    """The height of the table, or of the floor that the robot walks on."""
    bodies: tuple[Body, ...]
    view: View


def describe(world: World, model: RobotModel, view: View) -> SceneDescription:
    (robot, urdf), *_ = world.urdfs.items()
    bullet, fingers, ground = world.bullet, {}, 0.0
    if isinstance(model, ArmModel):
        strokes = zip(model.fingers_open, model.fingers_closed, strict=True)
        fingers, ground = dict(zip(model.finger_names, strokes, strict=True)), model.table_height
    bodies = []
    for body in map(bullet.getBodyUniqueId, range(bullet.getNumBodies())):
        for _, _, kind, size, *_, rgba in () if body == robot else bullet.getVisualShapeData(body):
            form = ("box", size) if kind == bullet.GEOM_BOX else world.forms.get(body)
            if form and rgba[3]:
                position, turn = bullet.getBasePositionAndOrientation(body)
                shape = Shape(cast(Kind, form[0]), tuple(form[1]), rgba[:3])
                bodies.append(Body(body, shape, (*position, *turn), world.may_move(body)))
    joints = tuple(model.joint_names)
    return SceneDescription(
        FORMAT_VERSION, _links(urdf), joints, fingers, ground, tuple(bodies), view
    )


def _links(urdf: Path) -> tuple[Link, ...]:
    robot = ElementTree.parse(urdf).getroot()
    colours = {
        material.get("name"): _numbers(material, "color", "rgba", _GREY)
        for material in robot.iterfind(".//material[color]")
    }
    shapes = {
        link.attrib["name"]: tuple(_shape(each, colours) for each in link.findall("visual"))
        for link in robot.findall("link")
    }
    carried = [
        Link(
            name := joint.findall("child")[0].attrib["link"],
            shapes[name],
            joint.findall("parent")[0].attrib["link"],
            joint.attrib["name"],
            _numbers(joint, "origin", "xyz"),
            _numbers(joint, "origin", "rpy"),
            _numbers(joint, "axis", "xyz", Link.axis),
            joint.get("type") == "prismatic",
        )
        for joint in robot.findall("joint")
    ]
    root = min(shapes.keys() - {link.name for link in carried})
    links = [Link(root, shapes[root])]
    for parent in links:
        links += [link for link in carried if link.parent == parent.name]
    return tuple(links)


def _shape(visual: ElementTree.Element, colours: dict[str | None, Colour]) -> Shape:
    form = visual.findall("geometry/*")[0]
    size = " ".join(form.get(key, "1 1 1") for key in _SIZES.get(form.tag, ["scale"]))
    material = next((each.get("name") for each in visual.findall("material")), None)
    return Shape(
        cast(Kind, form.tag),
        tuple(map(float, size.split())),
        colours.get(material, _GREY),
        _numbers(visual, "origin", "xyz"),
        _numbers(visual, "origin", "rpy"),
        form.get("filename", ""),
    )


def _numbers(parent: ElementTree.Element, tag: str, key: str, usual: Point = _ORIGIN) -> Point:
    element = parent.find(tag)
    if element is None or key not in element.attrib:
        return usual
    x, y, z, *_ = map(float, element.attrib[key].split())
    return x, y, z
