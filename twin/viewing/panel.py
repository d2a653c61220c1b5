"""The side of a video's frame: the EEG, what the decoder made of it, and the decision."""

from functools import lru_cache
from itertools import groupby
from pathlib import Path

import cv2
import matplotlib
import numpy as np
from PIL import Image as Pillow
from PIL import ImageColor, ImageDraw, ImageFont

from twin.arrays import Floats, Image
from twin.reports.plots import GREY, INK
from twin.timing import STEP_SECONDS, Phase
from twin.viewing.timeline import BAND, Step, Timeline, spacing_for

WIDTH, HEIGHT = 430, 720
"""Of the layout, which is scaled to the frame."""
_LEFT, _RIGHT = 26, WIDTH - 26
_FAINT, _DIM, _WHITE = "#e9edf2", "#5b6675", "#ffffff"
_GOOD, _BAD, _AMBER = "#00795a", "#b3261e", "#8a5a00"
_CHANNELS, _SECONDS = 4, 4.0
_VERDICT_SECONDS, STOP_SECONDS = 0.5, 2.0


@lru_cache(maxsize=32)
def _font(size: int, bold: bool) -> ImageFont.FreeTypeFont:
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", name), size)


@lru_cache(maxsize=256)
def _lettering(text: str, size: int, bold: bool, room: int) -> Floats:
    """How much ink each pixel gets. What is too long for the room ends in an ellipsis."""
    font, text = _font(size, bold), " ".join(text[:200].split())
    while len(text) > 1 and font.getlength(text) > room:
        text = text[:-2] + "…"
    mask = Pillow.new("L", (int(font.getlength(text)) + 2, 2 * size))
    ImageDraw.Draw(mask).text((0, size), text, 255, font, "lm")
    return np.asarray(mask, np.float32)[..., None] / 255


def _rgb(colour: str, strength: float = 1) -> tuple[float, ...]:
    return tuple(255 - strength * (255 - part) for part in ImageColor.getrgb(colour))


class Canvas:
    """Draws on a picture, in the layout's units."""

    def __init__(self, picture: Image, scale: float) -> None:
        self.picture, self.scale = picture, scale

    def box(
        self, x: float, y: float, right: float, bottom: float, colour: tuple[float, ...]
    ) -> None:
        x, y, right, bottom = (round(self.scale * part) for part in (x, y, right, bottom))
        self.picture[y : max(bottom, y + 1), x : max(right, x + 1)] = colour

    def _letters(self, text: str, size: float, bold: bool, room: float) -> Floats:
        return _lettering(text, max(4, round(self.scale * size)), bold, round(self.scale * room))

    def width_of(self, text: str, size: float, bold: bool = False) -> float:
        return float(self._letters(text, size, bold, 10_000).shape[1] / self.scale)

    def text(
        self,
        text: str,
        x: float,
        y: float,
        size: float,
        colour: str = INK,
        bold: bool = False,
        room: float = _RIGHT - _LEFT,
        ends: bool = False,
    ) -> None:
        """Centred on y. It starts at x, or `ends` there."""
        ink = self._letters(text, size, bold, room)
        top = max(0, round(self.scale * y) - len(ink) // 2)
        left = max(0, round(self.scale * x) - ends * ink.shape[1])
        under = self.picture[top : top + len(ink), left : left + ink.shape[1]]
        ink = ink[: len(under), : under.shape[1]]
        under[:] = under + ink * (np.array(_rgb(colour), np.float32) - under) + 0.5

    def line(self, x: Floats, y: Floats, colour: str) -> None:
        points = np.round(16 * self.scale * np.column_stack([x, y])).astype(np.int32)
        thickness = max(1, round(0.9 * self.scale))
        cv2.polylines(self.picture, [points], False, _rgb(colour), thickness, cv2.LINE_AA, 4)

    def badge(self, text: str, x: float, y: float, colour: str, size: float = 17) -> None:
        right = x + self.width_of(text, size, True) + 18
        self.box(x, y - 0.85 * size, right, y + 0.85 * size, _rgb(colour))
        self.text(text, x + 10, y, size, _WHITE, True, 10_000)


def stamp(canvas: Canvas, timeline: Timeline, x: float, y: float) -> None:
    synthetic = timeline.run.summary["eeg"]["synthetic"]
    canvas.badge(timeline.origin, x, y, _AMBER if synthetic else _GOOD)


class Panel:
    def __init__(
        self, timeline: Timeline, size: tuple[int, int], speed: float, sweeps: bool
    ) -> None:
        """An EEG that `sweeps` is written over from the left, as on a monitor."""
        self._sweeps = sweeps
        self._timeline, self._size, self._speed = timeline, size, speed
        self._scale = min(size[0] / WIDTH, size[1] / HEIGHT)
        channels = timeline.main_channels(_CHANNELS)
        self._names = [timeline.run.eeg.channels[index] for index in channels]
        self._times, self._traces = timeline.traces(channels)
        self._spacing = spacing_for(self._traces)

    def draw(self, time: float) -> Image:
        timeline, step = self._timeline, self._timeline.step_at(time)
        canvas = Canvas(np.full((*self._size[::-1], 3), 255, np.uint8), self._scale)
        canvas.text(timeline.title, _LEFT, 38, 28, bold=True)
        number = timeline.attempt_at(time) + 1
        place = f"Trial {number}" if number and step.stage == "test" else step.stage.capitalize()
        pace = f" · {self._speed:g}× speed" if self._speed != 1 else ""
        canvas.text(f"{place} · {time:.1f} s{pace}", _LEFT, 76, 19, _DIM)
        stamp(canvas, timeline, _LEFT, 124)
        band = f"{BAND[0]:g}–{BAND[1]:g} Hz, {_SECONDS:g} s wide"
        canvas.text(band, _RIGHT, 124, 16, _DIM, ends=True)
        self._draw_eeg(canvas, time, 150, 370)
        self._draw_bars(canvas, step, 424, 584)
        self._draw_decision(canvas, step, time, 612)
        return canvas.picture

    def _draw_eeg(self, canvas: Canvas, time: float, top: float, bottom: float) -> None:
        began = time - time % _SECONDS if self._sweeps else time - _SECONDS
        self._draw_stretch(canvas, began, began, time, top, bottom)
        if self._sweeps:
            self._draw_stretch(canvas, began - _SECONDS, time - 0.94 * _SECONDS, began, top, bottom)
        for row, name in enumerate(self._names):
            middle = top + (row + 0.5) * (bottom - top) / len(self._names)
            canvas.text(name, _LEFT, middle, 17, _DIM, room=50)
        canvas.text("Shaded: cue. Line: decision.", _LEFT, bottom + 16, 14, _DIM)
        canvas.text(f"{self._spacing:g} µV a row", _RIGHT, bottom + 16, 14, _DIM, ends=True)

    def _draw_stretch(
        self, canvas: Canvas, at_left: float, start: float, end: float, top: float, bottom: float
    ) -> None:
        timeline, steps = self._timeline, self._timeline.steps

        def across(when: Floats | float) -> Floats:
            return np.asarray(np.interp(when, (at_left, at_left + _SECONDS), (_LEFT + 52, _RIGHT)))

        during = range(*np.searchsorted(timeline.times, (start, end)))
        for name, run in groupby(during, lambda i: steps[i].phase == Phase.CUE and steps[i].intent):
            if name:
                rows = list(run)
                left, right = across(timeline.times[[rows[0], rows[-1]]] + (0, STEP_SECONDS))
                canvas.box(left, top, right, bottom, _rgb(timeline.colour_of(name), 0.14))
        for when, choice in timeline.decisions:
            if start <= when <= end:
                x = float(across(when))
                canvas.box(x - 1.5, top, x + 1.5, bottom, _rgb(timeline.colour_of(choice)))
        shown = slice(*np.searchsorted(self._times, (start, end)))
        times, pitch = self._times[shown], (bottom - top) / len(self._names)
        pieces = np.split(np.arange(len(times)), np.flatnonzero(np.diff(times) > 0.1) + 1)
        for row, trace in enumerate(self._traces[:, shown] if len(times) else ()):
            y = (top + pitch * (row + 0.5 - trace / self._spacing)).clip(top, bottom)
            for piece in pieces:
                canvas.line(across(times[piece]), y[piece], INK)

    def _draw_bars(self, canvas: Canvas, step: Step, top: float, bottom: float) -> None:
        timeline = self._timeline
        if timeline.oracle:
            canvas.text("No decoder", _LEFT, top, 19, bold=True)
            canvas.text("The oracle is told the intent.", _LEFT, top + 34, 19, _DIM)
            canvas.text("It does not read this EEG.", _LEFT, top + 62, 19, _DIM)
            return
        canvas.text("Decoder", _LEFT, top, 19, bold=True)
        pitch = min(38, (bottom - top - 18) / len(timeline.run.classes))
        size, left, right = min(19, 0.85 * pitch), _LEFT + 96, _RIGHT - 66
        for row, name in enumerate(timeline.run.classes):
            y, half = top + 18 + (row + 0.5) * pitch, 0.3 * pitch
            canvas.text(timeline.label_of(name), _LEFT, y, size, room=92)
            canvas.box(left, y - half, right, y + half, _rgb(_FAINT))
            if 0 <= (share := step.bars.get(name, -1)) <= 1:
                end = left + share * (right - left)
                canvas.box(left, y - half, end, y + half, _rgb(timeline.colour_of(name)))
                canvas.text(f"{share:.0%}", _RIGHT, y, size, ends=True)

    def _draw_decision(self, canvas: Canvas, step: Step, time: float, top: float) -> None:
        timeline, middle = self._timeline, WIDTH / 2
        for when, reason in timeline.stops:
            if -1e-6 <= time - when <= STOP_SECONDS + 1e-6:
                canvas.badge("Stopped", _LEFT, top, _BAD)
                for row, line in enumerate(_wrapped(canvas, reason, 15, 4)):
                    canvas.text(line, _LEFT, top + 30 + 20 * row, 15, _BAD)
                return
        pair = (_LEFT, "Intended", step.intent), (middle, "Decoded", step.decoded)
        for x, heading, name in pair:
            canvas.text(heading, x, top, 17, _DIM)
            colour = timeline.colour_of(name) if name else GREY
            canvas.text(
                timeline.label_of(name) or "–", x, top + 34, 30, colour, True, middle - _LEFT - 8
            )
        if (index := timeline.attempt_at(time)) >= 0:
            attempt = timeline.attempts[index]
            if attempt.row and time > attempt.end - _VERDICT_SECONDS:
                colour = {True: _GOOD, False: _BAD}.get(attempt.row["success"], _DIM)
                canvas.badge(attempt.verdict, _LEFT, top + 78, colour)
                # With menus, the classes only stand for the things that the trial is about.
                if (wanted := attempt.row["intended"]) not in timeline.run.classes:
                    things = f"{wanted} → {attempt.row['decoded'] or 'nothing'}"
                    canvas.text(things, 165, top + 78, 17, room=_RIGHT - 165)


def _wrapped(canvas: Canvas, text: str, size: float, most: int) -> list[str]:
    """The last line takes all that is left, and is cut when it is drawn."""
    lines = [""]
    for word in text.split()[:100]:
        if len(lines) < most and canvas.width_of(f"{lines[-1]} {word}", size) > _RIGHT - _LEFT:
            lines.append("")
        lines[-1] += f" {word}"
    return lines
