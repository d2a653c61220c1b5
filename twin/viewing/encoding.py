"""Writes pictures as a still, or as a video that browsers and slides play."""

import logging
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain
from pathlib import Path

import cv2
import numpy as np
from PIL import Image as Pillow
from rich.console import Console
from rich.progress import track

from twin import system
from twin.arrays import Image
from twin.errors import TwinError, import_extra
from twin.saving import drafting

STILLS, VIDEOS = (".png", ".jpg", ".jpeg"), (".mp4", ".webm", ".gif")
_CODECS = {
    ".mp4": ("libx264", {"crf": "19", "preset": "veryfast"}),
    ".webm": ("libvpx-vp9", {"crf": "24", "b": "0", "deadline": "realtime", "cpu-used": "8"}),
}
# A GIF's frames are all held in memory, to choose its colours.
_MOST_GIF_PIXELS = 500_000_000


def write_still(path: Path, picture: Image) -> None:
    with drafting(path) as draft:
        Pillow.fromarray(picture).save(draft, quality=92)


def write_video(path: Path, frames: Iterator[Image], count: int, rate: float) -> None:
    first, kind, console = next(frames), path.suffix.lower(), Console(stderr=True)
    height, width = first.shape[:2]
    if kind == ".gif" and count * width * height > _MOST_GIF_PIXELS:
        raise TwinError(
            f"{count} frames of {width}×{height} are too much for a GIF. Choose a part with "
            "--trial, or --from and --to, lower --size, or write an .mp4."
        )
    quiet = not console.is_terminal
    shown = track(chain([first], frames), "Video", count, console=console, disable=quiet)
    with drafting(path) as draft:
        if kind == ".gif":
            _gif(draft, list(shown), rate)
        elif _has_av(kind):
            _through_av(draft, shown, (width, height), rate)
        else:
            _through_opencv(draft, shown, (width, height), rate)


def _has_av(kind: str) -> bool:
    try:
        import_extra("av", "view")
    except TwinError as error:
        if kind == ".mp4":
            logging.getLogger(__name__).warning(
                "This MP4 will hold VP9, which browsers play and some slide programs do not. "
                "H.264 plays everywhere. %s",
                error,
            )
        return False
    return True


def _through_av(path: Path, frames: Iterable[Image], size: tuple[int, int], rate: float) -> None:
    av, (codec, options) = import_extra("av", "view"), _CODECS[path.suffix]
    with av.open(str(path), "w", options={"movflags": "faststart"}) as file:
        stream = file.add_stream(codec, Fraction(rate).limit_denominator(1001), options=options)
        (stream.width, stream.height), stream.pix_fmt = size, "yuv420p"
        # The conversion from RGB is BT.601's, and players would guess another for large pictures.
        stream.codec_context.colorspace = 6
        for frame in frames:
            file.mux(stream.encode(av.VideoFrame.from_ndarray(frame, format="rgb24")))
        file.mux(stream.encode())


def _through_opencv(
    path: Path, frames: Iterable[Image], size: tuple[int, int], rate: float
) -> None:
    """Needs no extra, but is slower, makes larger files and has no H.264."""
    from twin.bullet import silenced

    codec = cv2.VideoWriter.fourcc(*("VP80" if path.suffix == ".webm" else "vp09"))
    with silenced(2):  # FFmpeg remarks that WebM has no codec tags.
        writer = cv2.VideoWriter(system.narrow_path(path.absolute()), codec, rate, size)
    if not writer.isOpened():
        raise TwinError("This OpenCV cannot write video. Install opencv-python-headless from PyPI.")
    try:
        for frame in frames:
            writer.write(cv2.cvtColor(frame, cv2.COLOR_RGB2BGR))
    finally:
        writer.release()


def _gif(path: Path, frames: list[Image], rate: float) -> None:
    """One palette and no dithering: what stands still then costs nothing, and never flickers."""
    sample = np.vstack([frame[::2, ::2] for frame in frames[:: len(frames) // 24 + 1]])
    # By colour and not by area, or the table would take them all and a small object get none.
    palette = Pillow.fromarray(sample).quantize(255, Pillow.Quantize.FASTOCTREE)
    first, *rest = (
        Pillow.fromarray(frame).quantize(palette=palette, dither=Pillow.Dither.NONE)
        for frame in frames
    )
    hundredths = np.diff(np.round(100 * np.arange(len(frames) + 1) / rate))
    durations = (10 * hundredths).astype(int).tolist()
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0, optimize=True)
