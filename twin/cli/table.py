"""What `twin sheet`, `twin touch-off` and `twin colours` have in common."""

from pathlib import Path

import numpy as np

from twin import registry, system
from twin.arrays import Image
from twin.cli.arguments import Arguments
from twin.cli.run import with_backend
from twin.control.robot import Camera
from twin.control.table.stored import TableFile, read_table, write_table
from twin.errors import TwinError
from twin.settings.loading import load_settings
from twin.settings.model import Settings

_USUAL_FILE = "table.yaml"
_FRAMES = 5


def table_settings(arguments: Arguments) -> Settings:
    settings = load_settings({"scenario": "pick_place"} | with_backend(arguments, arguments.words))
    entry = registry.entry("scenario", settings.scenario)
    if "vision" not in entry or not registry.resolve(entry["task"]).has_camera:
        raise TwinError(
            f"{settings.scenario} finds nothing on a table with the camera. Name a scenario that "
            "does, such as pick_place or select."
        )
    return settings


def file_to_update(settings: Settings) -> tuple[Path, TableFile]:
    """Where to write, and what to keep of an earlier file. Any other file is refused."""
    path = Path(settings.out or settings.table.name or _USUAL_FILE).expanduser()
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise TwinError(f"A table's file is YAML, and {path} is not. Give out={_USUAL_FILE}.")
    earlier = read_table(path) if path.exists() else TableFile()
    if (source := Path(settings.table.name or path).expanduser()).resolve() != path.resolve():
        earlier = read_table(source)
    if not path.exists():  # So that a folder that cannot be written is found before the work.
        write_table(path, earlier)
        path.unlink()
    return path, earlier


def with_table(settings: Settings, name: Path | None, markers: str | None) -> Settings:
    table = settings.table.model_copy(update={"name": name and str(name), "markers": markers})
    return settings.model_copy(update={"table": table})


def steady_frame(camera: Camera, seconds: float) -> Image:
    """The mean of a few frames, once a camera's exposure has settled."""
    start, frames = system.now(), []
    for index in range(_FRAMES):
        system.sleep_until(start + seconds * (1 + index / 20))
        frames.append(camera.frame())
    return np.asarray(np.mean(frames, axis=0).round(), np.uint8)
