"""twin render"""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

from twin.cli.arguments import Arguments
from twin.errors import TwinError
from twin.saving import unused_path
from twin.settings.loading import load_settings

if TYPE_CHECKING:
    from twin.viewing.film import Film, Span

_VIEWS = {"left": "-90,25", "right": "90,25", "opposite": "180,30", "top": "0,90"}
_SMALLEST, _LARGEST = 64, 4096


def main(arguments: Arguments) -> int:
    from twin.viewing.encoding import STILLS, VIDEOS, write_still, write_video
    from twin.viewing.film import Film, Shot

    folder, flags = Path(arguments.only_word("run's folder")).expanduser(), arguments.flags
    out = load_settings(arguments.settings).out
    if not (out or "").lower().endswith(STILLS + VIDEOS):
        raise TwinError(
            "Say which file to write: out=FILE.mp4, .webm or .gif for a video, and out=FILE.png "
            "or .jpg for a still."
        )
    path = unused_path(out, *STILLS, *VIDEOS)
    still, gif = path.suffix.lower() in STILLS, path.suffix.lower() == ".gif"
    for flag in ("--from", "--to", "--fps", "--speed") if still else ("--at",):
        if flag in flags:
            other = "a still takes --at" if still else "a video takes --from and --to"
            raise TwinError(f"{flag} is not for {path.name}: {other}.")
    size = _size(flags.get("--size", "800x450" if gif else "1280x720"), not (still or gif))
    rate = _number(flags, "--fps", 20 if gif else 30, 1, 50 if gif else 120)
    shot = Shot(
        size,
        _viewpoint(flags.get("--view", "user")),
        "--fixed" not in flags,
        "--scene-only" in flags,
        _number(flags, "--speed", 1, 0.05, 100),
        still,
    )
    film = Film(folder, shot)
    if still:
        write_still(path, film.frame(_moment(film, flags)))
    else:
        times = film.times(_spans(film, flags), rate)
        write_video(path, film.frames(times), len(times), rate)
    print(path)
    return 0


def _number(flags: dict[str, str], flag: str, usual: float, least: float, most: float) -> float:
    try:
        number = float(flags.get(flag, usual))
    except ValueError:
        number = math.nan
    if not least <= number <= most:
        raise TwinError(f"{flag} takes a number from {least:g} to {most:g}, not {flags[flag]!r}.")
    return number


def _size(text: str, even: bool) -> tuple[int, int]:
    found = re.fullmatch(r"([0-9]{1,9})[xX×,]([0-9]{1,9})", text)
    width, height = map(int, found.groups()) if found else (0, 0)
    if min(width, height) < _SMALLEST or max(width, height) > _LARGEST:
        raise TwinError(
            f"--size is a width and a height from {_SMALLEST} to {_LARGEST} pixels, such as "
            f"1920x1080, not {text!r}."
        )
    if even and (width % 2 or height % 2):
        even_size = f"{width + width % 2}x{height + height % 2}"
        raise TwinError(f"A video's width and height must be even. Use --size {even_size}.")
    return width, height


def _viewpoint(text: str) -> tuple[float, float, float] | None:
    if text.lower() == "user":
        return None
    try:
        numbers = [float(part) for part in _VIEWS.get(text.lower(), text).split(",")]
        aside, above, zoom = numbers if len(numbers) == 3 else (*numbers, 1)
    except ValueError:
        aside = above = zoom = math.nan
    if not (abs(aside) <= 360 and 0 <= above <= 90 and 0.3 <= zoom <= 20):
        raise TwinError(
            f"--view is user, {', '.join(_VIEWS)} or AROUND,ABOVE,ZOOM, not {text!r}. Those are "
            "degrees round to the user's right, degrees above the ground (0 to 90) and, if you "
            "like, a zoom from 0.3 to 20, as in 60,25,1.5."
        )
    return aside, above, zoom


def _chosen_span(film: "Film", flags: dict[str, str]) -> "Span":
    """The trial's, or the whole run's. Times on the command line count from its start."""
    timeline = film.timeline
    if "--trial" not in flags:
        return 0.0, max([float(timeline.times[-1]), *(when for when, _ in timeline.stops)])
    count = len(timeline.attempts)
    if flags["--trial"] not in map(str, range(1, count + 1)):
        has = f"trials 1 to {count}" if count > 1 else "only trial 1" if count else "no trials"
        raise TwinError(f"There is no trial {flags['--trial']}: this run has {has}.")
    attempt = timeline.attempts[int(flags["--trial"]) - 1]
    return attempt.start, attempt.end


def _time(flags: dict[str, str], flag: str, span: "Span", usual: float) -> float:
    start, end = span
    if flag not in flags:
        return usual
    # The panel shows tenths, and any time that it shows can be asked for.
    return min(start + _number(flags, flag, 0, 0, math.ceil(10 * (end - start)) / 10), end)


def _moment(film: "Film", flags: dict[str, str]) -> float:
    """Unless told: halfway from a trial's first decision to its end, when the robot is at work."""
    timeline, span = film.timeline, _chosen_span(film, flags)
    start, end = span
    if "--trial" not in flags and timeline.attempts:
        start, end = timeline.attempts[0].start, timeline.attempts[0].end
    decided = next((when for when, _ in timeline.decisions if start <= when <= end), start)
    return _time(flags, "--at", span, (decided + end) / 2)


def _spans(film: "Film", flags: dict[str, str]) -> list["Span"]:
    if not flags.keys() & {"--trial", "--from", "--to"}:
        return film.trial_spans()
    span = _chosen_span(film, flags)
    start, end = _time(flags, "--from", span, span[0]), _time(flags, "--to", span, span[1])
    if end <= start:
        raise TwinError("--to must come after --from, or the video would be empty.")
    return [(start, end), *(stop for stop in film.stop_spans() if abs(stop[0] - end) < 0.05)]
