"""The triangles in an arm's mesh files: binary STL, OBJ and COLLADA, as PyBullet takes them."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from twin.arrays import Floats
from twin.control.chain import turn_about
from twin.errors import TwinError
from twin.textfiles import check_file

_MOST_BYTES = 100_000_000
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def read_mesh(path: Path) -> Floats:
    """Triangles × 3 × xyz."""
    check_file(path, _MOST_BYTES)
    try:
        triangles = {".stl": _stl, ".obj": _obj, ".dae": _collada}[path.suffix.lower()](
            path.read_bytes()
        )
    except (ValueError, LookupError, ParseError, RecursionError):
        triangles = np.zeros((0, 3, 3))
    if not len(triangles := triangles[np.isfinite(triangles).all(axis=(1, 2))]):
        raise TwinError(f"The mesh {path} is damaged, or holds no triangles.")
    return triangles


def _stl(content: bytes) -> Floats:
    count = int.from_bytes(content[80:84], "little")
    return np.frombuffer(content, _STL_TRIANGLE, count, 84)["corners"].astype(float)


def _fan(polygon: Sequence[int]) -> list[tuple[int, int, int]]:
    return [(polygon[0], polygon[i], polygon[i + 1]) for i in range(1, len(polygon) - 1)]


def _obj(content: bytes) -> Floats:
    points: list[list[float]] = []
    faces: list[tuple[int, int, int]] = []
    for line in content.removeprefix(b"\xef\xbb\xbf").splitlines():
        kind, *words = line.partition(b"#")[0].split() or [b""]
        if kind == b"v":
            points.append([float(word) for word in words[:3]])
        elif kind == b"f":
            numbers = [int(word.partition(b"/")[0]) for word in words]
            faces += _fan([n - 1 if n > 0 else len(points) + n for n in numbers])
    return np.reshape(points, (-1, 3))[np.array(faces, int).reshape(-1, 3)]


def _numbers(element: Element) -> Floats:
    return np.array((element.text or "").split(), float)


def _collada(content: bytes) -> Floats:
    """Its unit counts. Its up axis does not, in PyBullet as in ROS."""
    root = fromstring(content)
    by_id = {f"#{element.get('id')}": element for element in root.iterfind(".//*[@id]")}

    def placed(node: Element, pose: Floats) -> Iterator[Floats]:
        for child in node:
            tag = child.tag.rpartition("}")[2]
            step: Floats = np.eye(4)
            if tag == "matrix":
                step = _numbers(child).reshape(4, 4)
            elif tag == "translate":
                step[:3, 3] = _numbers(child)
            elif tag == "scale":
                step[:3, :3] *= _numbers(child)
            elif tag == "rotate" and (turn := _numbers(child))[:3].any():
                step = turn_about(turn[:3] / np.linalg.norm(turn[:3]), math.radians(turn[3]))
            elif tag == "node":
                yield from placed(child, pose)
            elif tag == "instance_geometry":
                triangles = _geometry(by_id[child.attrib["url"]], by_id)
                triangles = triangles[:, ::-1] if np.linalg.det(pose) < 0 else triangles
                yield triangles @ pose[:3, :3].T + pose[:3, 3]
            pose = pose @ step

    scenes = root.findall(".//{*}visual_scene")
    found = [each for scene in scenes[:1] for each in placed(scene, np.eye(4))]
    found = found or [_geometry(each, by_id) for each in root.findall(".//{*}geometry")]
    unit = next((each.get("meter", 1) for each in root.findall("{*}asset/{*}unit")), 1)
    return np.concatenate(found) * float(unit)


def _geometry(geometry: Element, by_id: dict[str, Element]) -> Floats:
    found = [np.zeros((0, 3, 3))]
    for faces in geometry.findall("{*}mesh/*"):
        inputs = {each.get("semantic"): each for each in faces.findall("{*}input")}
        if "VERTEX" not in inputs or faces.tag.endswith(("lines", "linestrips")):
            continue
        vertices = by_id[inputs["VERTEX"].attrib["source"]]
        source = by_id[vertices.findall("{*}input[@semantic='POSITION']")[0].attrib["source"]]
        points = _numbers(source.findall("{*}float_array")[0]).reshape(-1, 3)
        stride = 1 + max(int(each.get("offset", 0)) for each in faces.findall("{*}input"))
        offset = int(inputs["VERTEX"].get("offset", 0))
        for listed in faces.findall("{*}p"):
            indices = _numbers(listed).astype(int)[offset::stride]
            if not faces.tag.endswith("triangles"):
                counts = [_numbers(each).astype(int) for each in faces.findall("{*}vcount")]
                polygons = np.split(indices, counts[0].cumsum()) if counts else [indices]
                indices = np.array([t for each in polygons for t in _fan(each.tolist())], int)
            found.append(points[indices.reshape(-1, 3)])
    return np.concatenate(found)
