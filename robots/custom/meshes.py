"""Finds the meshes that a URDF names, as ROS would, and checks that PyBullet can read them."""

import os
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

from twin.errors import TwinError
from twin.textfiles import check_file

MAX_BYTES = 100_000_000
_STL_HEADER, _STL_TRIANGLE = 84, struct.Struct("<12x9f2x")


def find_mesh(filename: str, urdf: Path) -> Path:
    for path in _places(filename.replace("\\", "/"), urdf.resolve().parent):
        if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for an odd name.)
            return path
    raise TwinError(
        f"{urdf} names the mesh {filename!r}, which is not there. Keep the URDF in its package "
        "with the meshes, or add the folder that holds the package to ROS_PACKAGE_PATH."
    )


def _places(filename: str, folder: Path) -> Iterator[Path]:
    in_package = re.search(r"(?:package://|model://|\$\(find )([^/)]+)\)?/(.*)", filename)
    if not in_package:
        name = re.sub(r"^file://(/(?=[A-Za-z]:))?", "", filename)  # As in file:///C:/meshes.
        for parent in (folder, *folder.parents[:2]):
            yield from (parent / name, parent / unquote(name))
        return
    package, rest = in_package.groups()
    for parent in (folder, *folder.parents):
        yield parent / package / rest
        # The package's folder may have been renamed, as a download's is.
        if parent in (folder, *folder.parents[:2]):
            yield parent / rest
    for variable, within in (("ROS_PACKAGE_PATH", ""), ("AMENT_PREFIX_PATH", "share")):
        for root in filter(None, os.environ.get(variable, "").split(os.pathsep)):
            yield Path(root, within, package, rest)
            if Path(root).name == package:
                yield Path(root, rest)


def converted(path: Path) -> bytes | None:
    """A binary STL for one that PyBullet cannot read, or None for a mesh that is fine as it is."""
    check_file(path, MAX_BYTES)
    kind = path.suffix.lower()
    if kind not in (".stl", ".obj", ".dae"):
        raise TwinError(f"The mesh {path} is not an STL, OBJ or DAE file. Convert it to one.")
    try:
        content = path.read_bytes()
        if kind == ".stl":
            return _binary_stl(content)
        if kind == ".obj" and re.search(rb"(?m)^\s*f\s", content):
            return None
        if kind == ".dae" and ElementTree.fromstring(content).find(".//{*}mesh") is not None:
            return None
    except (OSError, ValueError, OverflowError, struct.error, ElementTree.ParseError):
        pass
    raise TwinError(f"The mesh {path} is empty, damaged or a Git LFS pointer. Fetch it again.")


def _binary_stl(content: bytes) -> bytes | None:
    count = int.from_bytes(content[_STL_HEADER - 4 : _STL_HEADER], "little")
    size = _STL_HEADER + count * _STL_TRIANGLE.size
    if count and len(content) >= size:
        return content[:size] if len(content) > size else None
    corners = re.findall(rb"(?i)vertex\s+(\S+)\s+(\S+)\s+(\S+)", content)
    numbers = [float(number) for corner in corners for number in corner]
    if not numbers:
        raise ValueError
    triangles = [_STL_TRIANGLE.pack(*numbers[at : at + 9]) for at in range(0, len(numbers), 9)]
    return bytes(80) + struct.pack("<I", len(triangles)) + b"".join(triangles)
