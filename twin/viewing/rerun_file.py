"""Writes a stored run as a Rerun file: everything on one timeline, and a layout to see it in."""

import io
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PIL import Image, ImageColor

from twin.arrays import Floats, Indices
from twin.errors import import_extra
from twin.reports.plots import COLOURS
from twin.runs.stored import StoredRun
from twin.saving import drafting
from twin.viewing.stage import Part, Stage
from twin.viewing.timeline import BAND, Timeline, spacing_for
from twin.viewing.viewer import TIMELINE

if TYPE_CHECKING:
    import rerun as rr
    import rerun.blueprint as rrb
else:
    rr, rrb = import_extra("rerun", "view"), import_extra("rerun.blueprint", "view")

_MAIN_CHANNELS = 6
# Rerun holds a chunk's rows together, so a long stream is sent in pieces.
_ROWS = 10_000
_LOGGED = ("stage", "review", "decision", "trial", "unfinished", "gap", "abandoned", "stop")
_GREEN, _RED, _GREY = "#009e73", "#d62728", "#6b7480"


def write_rerun_file(folder: Path, path: Path) -> float:
    """Gives the time that is best looked at first."""
    run = StoredRun(folder, with_camera=True)
    timeline, stage = Timeline(run), Stage(run)
    # The layout is kept by this name, and one run's must not stand in for another's.
    name = re.sub(r"[^A-Za-z0-9]+", "_", f"twin {folder.resolve().name}")[:100]
    with drafting(path) as draft:
        stream = rr.RecordingStream(name, default_enabled=True)
        try:
            stream.set_log_time_enabled(False)
            stream.save(draft)
            writer = _Writer(stream, timeline)
            writer.write_all(stage)
            stream.send_blueprint(_layout(timeline, stage, writer.trace_range, writer.cameras))
            stream.flush()
        finally:
            stream.disconnect()
    return _first_of_interest(timeline)


def _first_of_interest(timeline: Timeline) -> float:
    failed = [each for each in timeline.attempts if not (each.row and each.row["success"])]
    return next((each.start for each in (*failed, *timeline.attempts)), 0.0)


def _path(*names: str) -> str:
    return rr.new_entity_path(list(names))


def _changes(rows: Floats) -> Indices:
    """Which rows differ from the one before."""
    flat = rows.reshape(len(rows), -1)
    return np.flatnonzero(np.append(True, (flat[1:] != flat[:-1]).any(axis=1)))


class _Writer:
    def __init__(self, stream: "rr.RecordingStream", timeline: Timeline) -> None:
        self._stream, self._timeline, self._run = stream, timeline, timeline.run
        self.trace_range = (0.0, 1.0)
        self.cameras: list[str] = []

    def write_all(self, stage: Stage) -> None:
        self._stream.send_recording_name(f"{self._timeline.title}, {self._timeline.origin}")
        self._scene(stage)
        self._eeg()
        self._signals(stage)
        self._states()
        self._events()
        self._camera()
        self._stream.log("about", rr.TextDocument(_about(self._timeline, stage)), static=True)

    def _send(
        self, path: str, times: Sequence[float] | Floats, columns: "rr.ComponentColumnList"
    ) -> None:
        self._stream.send_columns(path, [rr.TimeColumn(TIMELINE, duration=times)], columns)

    def _line(self, path: str, name: str, times: Floats, values: Floats, colour: str) -> None:
        style = rr.SeriesLines(names=name, colors=ImageColor.getrgb(colour), widths=1)
        self._stream.log(path, style, static=True)
        self._scalars(path, times, values)

    def _scalars(self, path: str, times: Floats, values: Floats) -> None:
        for first in range(0, len(times), _ROWS):
            some = slice(first, first + _ROWS)
            self._send(path, times[some], rr.Scalars.columns(scalars=values[some].astype(float)))

    def _scene(self, stage: Stage) -> None:
        times = self._timeline.times
        self._stream.log("world", rr.ViewCoordinates.RIGHT_HAND_Z_UP, static=True)
        for part, poses in zip(stage.parts, stage.link_poses(np.arange(len(times))), strict=False):
            self._part("robot", part, times, poses)
        for part in stage.parts:
            if part.poses:
                poses = part.poses(times[:1] if part.still else times)
                self._part("scenery" if part.still else "objects", part, times, poses)
        for entry in self._run.entries("seen"):
            places = [[*at, stage.scene.ground][:3] for at in entry["positions"].values()]
            points = rr.Points3D(
                np.reshape(places, (-1, 3)),
                labels=list(entry["positions"]),
                radii=0.01,
                colors=(40, 200, 255),
            )
            self._stream.set_time(TIMELINE, duration=entry["time"])
            self._stream.log("world/seen", points)

    def _part(self, group: str, part: Part, times: Floats, poses: Floats) -> None:
        path, surface = _path("world", group, part.name), part.surface
        if len(surface.corners):
            mesh = rr.Mesh3D(
                vertex_positions=surface.corners.reshape(-1, 3),
                vertex_normals=surface.normals.reshape(-1, 3),
                vertex_colors=np.repeat(255 * surface.colours, 3, axis=0).round().astype(np.uint8),
            )
            self._stream.log(path, mesh, static=True)
        # What has no known place yet is shrunk to nothing.
        turns, places = (
            poses[:, :3, :3] + 1e-6 * np.eye(3) * (1 - poses[:, 3:, 3:]),
            poses[:, :3, 3],
        )
        if part.still:
            self._stream.log(
                path, rr.Transform3D(translation=places[0], mat3x3=turns[0]), static=True
            )
            return
        new = _changes(poses.astype(np.float32))
        self._send(
            path, times[new], rr.Transform3D.columns(translation=places[new], mat3x3=turns[new])
        )

    def _camera(self) -> None:
        """Rerun wants one size in a stream, and a run keeps only the controller's looks whole."""
        by_size: dict[tuple[int, int], list[tuple[float, bytes]]] = {}
        for time, jpeg in self._run.frames:
            with suppress(OSError):
                by_size.setdefault(Image.open(io.BytesIO(jpeg)).size, []).append((time, jpeg))
        for path, size in zip(("camera", "camera_full_size"), sorted(by_size), strict=False):
            times, jpegs = zip(*by_size[size], strict=True)
            kinds = ["image/jpeg"] * len(jpegs)
            self._send(path, times, rr.EncodedImage.columns(blob=list(jpegs), media_type=kinds))
            self.cameras.append(path)

    def _eeg(self) -> None:
        eeg, channels = self._run.series("EEG"), self._timeline.main_channels(_MAIN_CHANNELS)
        # As one entity, since each row has an overhead of several samples.
        self._stream.log(
            "eeg/recorded", rr.SeriesLines(names=list(eeg.labels), widths=1), static=True
        )
        self._scalars("eeg/recorded", eeg.times, eeg.values)
        times, traces = self._timeline.traces(channels)
        spacing = spacing_for(traces)
        self.trace_range = (-spacing * len(channels), spacing)
        for row, (index, trace) in enumerate(zip(channels, traces, strict=True)):
            name = eeg.labels[index]
            path = _path("eeg", "stacked", f"{row + 1}_{name}")
            self._line(path, name, times, trace - row * spacing, COLOURS[row])

    def _signals(self, stage: Stage) -> None:
        said = self._run.series("probabilities")
        for name, values in zip(said.labels, said.values.T, strict=True):
            self._line(
                _path("decoder", name), name, said.times, values, self._timeline.colour_of(name)
            )
        joints = {f"joints_{index}": name for index, name in enumerate(stage.scene.joints)}
        for kind in ("robot", "actions", *filter(self._run.has, ("hands", "target"))):
            series = self._run.series(kind)
            for index, label in enumerate(series.labels):
                name = joints.get(label, label)
                path = _path("joints" if label in joints else kind, name)
                colour = COLOURS[index % len(COLOURS)]
                self._line(path, name, series.times, series.values[:, index], colour)

    def _lane(
        self, name: str, changes: Sequence[tuple[float, str]], colours: dict[str, str]
    ) -> None:
        kept = [now for i, now in enumerate(changes) if not i or now[1] != changes[i - 1][1]]
        if states := sorted({state for _, state in kept} - {""}):
            shades = [ImageColor.getrgb(colours.get(state, _GREY)) for state in states]
            style = rr.StateConfiguration(values=states, colors=shades)
            self._stream.log(_path("states", name), style, static=True)
            columns = rr.StateChange.columns(state=[state for _, state in kept])
            self._send(_path("states", name), [time for time, _ in kept], columns)

    def _states(self) -> None:
        timeline = self._timeline
        stamped = list(zip(timeline.times.tolist(), timeline.steps, strict=True))
        lanes = {
            "cue": [(time, step.cue) for time, step in stamped],
            "intended": [(time, step.intent) for time, step in stamped],
            "decoded": [(time, step.decoded) for time, step in stamped],
        }
        for name, changes in lanes.items():
            self._lane(name, changes, timeline.colours)
        trials = [
            (e["time"], e["stage"]) for e in self._run.entries("stage") if e["stage"] != "test"
        ]
        trials += [(e["time"], "") for e in self._run.entries("stage") if e["stage"] == "test"]
        colours = {"stopped": _RED}
        for number, attempt in enumerate(timeline.attempts, 1):
            name = f"{number}: {attempt.verdict.lower()}"
            colours[name] = _GREEN if attempt.row and attempt.row["success"] else _RED
            trials += [(attempt.start, name), (attempt.end, "")]
        trials += [(time, "stopped") for time, _ in timeline.stops]
        self._lane("trial", sorted(trials, key=lambda change: change[0]), colours)

    def _events(self) -> None:
        for entry in self._run.log:
            if (event := entry["event"]) not in _LOGGED:
                continue
            facts = {k: v for k, v in entry.items() if k not in ("event", "sample", "time")}
            row, level = facts.get("row", {}), "INFO"
            said = facts.get("reason") or facts.get("choice") or facts.get("stage")
            text = f"{event}: {said or json.dumps(row or facts, ensure_ascii=False)}"
            if event in ("stop", "abandoned"):
                level = "ERROR"
            elif event in ("gap", "unfinished") or row.get("success") is False:
                level = "WARN"
            self._stream.set_time(TIMELINE, duration=entry["time"])
            self._stream.log("events", rr.TextLog(text, level=level))


def _about(timeline: Timeline, stage: Stage) -> str:
    """Plain text, since Markdown from a run could make the viewer fetch a picture."""
    run, summary = timeline.run, timeline.run.summary
    lines = [
        f"{timeline.title}. {timeline.origin}.",
        f"{summary['robot']} on {summary['backend']}, decoder {summary['decoder']}.",
        f"Status: {summary['status']}. {summary.get('stop_reason') or ''}",
        *(["The oracle is told the intent, and reads no EEG."] if timeline.oracle else []),
        *stage.missing,
        *run.damage,
        "",
    ]
    for number, attempt in enumerate(timeline.attempts, 1):
        row = attempt.row or {}
        facts = (
            f" Intended {row['intended']}, decoded {row['decoded'] or 'nothing'}." if row else ""
        )
        why = row.get("why_failed") or row.get("note") or ""
        lines.append(f"Trial {number}, from {attempt.start:.1f} s. {attempt.verdict}.{facts} {why}")
    return "\n".join([*lines, "", *map(str, summary.get("warnings", ()))])


def _layout(
    timeline: Timeline, stage: Stage, traces: tuple[float, float], cameras: list[str]
) -> "rrb.Blueprint":
    def around(before: float, after: float) -> "rrb.TimeAxis":
        start, end = (rr.TimeRangeBoundary.cursor_relative(seconds=s) for s in (-before, after))
        return rrb.TimeAxis(view_range=rr.TimeRange(start=start, end=end))

    def plot(origin: str, name: str, limits: tuple[float, float] | None = None) -> "rrb.View":
        return rrb.TimeSeriesView(
            origin=origin,
            name=name,
            axis_x=around(10, 5),
            axis_y=rrb.ScalarAxis(range=limits) if limits else None,
            plot_legend=rrb.Corner2D.RightTop,
        )

    run, start = timeline.run, _first_of_interest(timeline)
    view = stage.view_at(start)
    followed = None if view.fixed else _path("world", "robot", stage.parts[0].name)
    eye = rrb.EyeControls3D(position=view.eye, look_target=view.target, tracking_entity=followed)
    scene = rrb.Spatial3DView(origin="world", name="Scene", eye_controls=eye, line_grid=False)
    notes = rrb.Tabs(
        rrb.TextDocumentView(origin="about", name="About this run"),
        rrb.TextLogView(origin="events", name="Events"),
    )
    names = "Camera's last frame", "At full size"
    views = [rrb.Spatial2DView(origin=o, name=n) for o, n in zip(cameras, names, strict=False)]
    camera = [rrb.Tabs(*views)] if views else []
    robot = {"joints": "Joints", "robot": "Robot", "actions": "Actions"}
    robot |= {name: name.capitalize() for name in ("hands", "target") if run.has(name)}
    signals = rrb.Vertical(
        rrb.StateTimelineView(origin="states", name="Trials and cues", time_view=around(10, 5)),
        rrb.Tabs(
            plot("eeg/stacked", f"{timeline.origin}, {BAND[0]:g}-{BAND[1]:g} Hz", traces),
            plot("eeg/recorded", "All channels as recorded, in µV"),
        ),
        plot("decoder", "Probabilities", (-0.05, 1.05)),
        rrb.Tabs(*(plot(origin, name) for origin, name in robot.items())),
        row_shares=[6, 5, 3, 4],
    )
    left = rrb.Vertical(scene, rrb.Horizontal(*camera, notes), row_shares=[2, 1])
    span = (round(1e9 * time) for time in (start, float(timeline.times[-1])))
    return rrb.Blueprint(
        rrb.Horizontal(left, signals),
        rrb.BlueprintPanel(state="collapsed"),
        rrb.SelectionPanel(state="collapsed"),
        rrb.TimePanel(
            state="collapsed",
            timeline=TIMELINE,
            loop_mode="selection",
            time_selection=rrb.components.AbsoluteTimeRange(*span),
        ),
    )
