"""A scene as the recording's log holds it, with the robot's meshes beside it."""

import os
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from twin.runs.folder import MESHES
from twin.sim.description import SceneDescription, Shape
from twin.tasks.scene import SceneValues


def stored_scene(scene: SceneDescription, folder: Path) -> dict[str, Any]:
    """For JSON. Each mesh is put into the run's folder, and named as it is there."""
    names: dict[str, str] = {}

    def kept(shape: Shape) -> Shape:
        if not shape.file:
            return shape
        if shape.file not in names:
            names[shape.file] = f"{len(names)}{Path(shape.file).suffix.lower()}"
            _keep(Path(shape.file), folder / MESHES / names[shape.file])
        return replace(shape, file=names[shape.file])

    links = [{**vars(link), "shapes": [vars(kept(s)) for s in link.shapes]} for link in scene.links]
    bodies = [{**vars(body), "shape": vars(body.shape)} for body in scene.bodies]
    return {**vars(scene), "links": links, "bodies": bodies, "view": vars(scene.view)}


def _keep(source: Path, copy: Path) -> None:
    """As a hard link where possible, since a sweep makes many runs of one arm."""
    with suppress(OSError):  # The run matters more. Drawing it tells of a missing mesh.
        copy.parent.mkdir(exist_ok=True)
        if not copy.exists():
            try:
                os.link(source.resolve(), copy)
            except OSError:
                shutil.copyfile(source, copy)


def located(state: SceneValues) -> dict[str, list[float]]:
    """The things that a real scene's camera has found, by name, as (x, y) or (x, y, z)."""
    return {
        name: place.tolist()
        for name, place in state.get("positions", state).items()
        if isinstance(place, np.ndarray)
        and place.shape in ((2,), (3,))
        and np.isfinite(place).all()
    }
