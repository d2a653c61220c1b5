"""Everything that happens in a run goes to recording.xdf, on one clock. See docs/formats.md."""

import base64
import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from gymnasium.spaces import flatdim

from twin.agent import Agent
from twin.arrays import Floats, Image
from twin.backends.workcell import Workcell
from twin.control.robot import View
from twin.eeg.flashes import FLASH_CLASSES
from twin.eeg.recording import Marker
from twin.eeg.sample_clock import SampleClock
from twin.eeg.source import Chunk
from twin.environment import Info
from twin.errors import SafetyStop
from twin.paradigms.recording import flashes_in
from twin.runs.folder import CAMERA, FORMAT_VERSION
from twin.runs.scenes import located, stored_scene
from twin.runs.xdf import XdfWriter, packed_sample
from twin.spaces import Action, Observation, RobotState
from twin.tasks.scene import SceneValues
from twin.timing import Phase

_FLUSH_STEPS = 16
# Sample times follow the loop's clock gently, and jump only when they are this far off.
_JUMP_SECONDS, _SLEW = 0.15, 0.01
_FRAME_SECONDS, _SMALL_WIDTH = 0.19, 320


class DiskFull(SafetyStop):
    """Or otherwise unwritable. A trial that cannot be recorded is not run."""


class _Rows:
    """A stream of numbers, gathered until the next flush."""

    def __init__(self, xdf: XdfWriter, kind: str, labels: Sequence[str]) -> None:
        self._xdf, self._rows = xdf, list[bytes]()
        self._stream = xdf.add_stream(kind, f"twin-{kind}", [{"label": name} for name in labels])

    def add(self, time: float, row: Sequence[float]) -> None:
        self._rows.append(packed_sample(time, row))

    def flush(self) -> None:
        if self._rows:
            self._xdf.write_packed(self._stream, self._rows)
            self._rows = []


def _labels(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name}_{index}" for index in range(count)]


_POSES_VERSION = 1
# A damaged recording's streams are told apart by these lengths, so no two may be equal.
_LATER_LABELS = {
    "target": [*_labels("at", 3), *_labels("centre", 3), "size", "radius"],
    "poses": ["format_version", "body", *_labels("position", 3), *_labels("orientation", 4)],
    "hands": [*_labels("left", 3), *_labels("right", 3)],
}


class Recorder:
    def __init__(self, path: Path, cell: Workcell, choices: Sequence[str | None]) -> None:
        self._cell, self._choices, eeg = cell, choices, cell.eeg
        self._xdf = xdf = XdfWriter(path)
        channels = [{"label": name, "unit": "microvolts", "type": "EEG"} for name in eeg.channels]
        about = {"synthetic": str(eeg.synthetic).lower(), "format_version": FORMAT_VERSION}
        self._eeg = xdf.add_stream("EEG", "EEG", channels, eeg.sfreq, about)
        self._markers = xdf.add_stream("trials", "Markers")
        self._log = xdf.add_stream("log", "twin-log")
        self._pictures = xdf.add_stream("pictures", "twin-pictures")
        self._probabilities = _Rows(xdf, "probabilities", eeg.classes)
        self._actions = _Rows(xdf, "actions", [*cell.supervisor.motion_names, "choice", "look"])
        self._sizes = {name: flatdim(space) for name, space in cell.supervisor.state_space.items()}
        self._robot = _Rows(xdf, "robot", [x for n in self._sizes.items() for x in _labels(*n)])
        self._later: dict[str, _Rows] = {}
        self._hands, self._seen = b"", dict[str, list[float]]()
        self._filmed_at = self._looked_at = -np.inf
        self._chunks: list[Floats] = []
        self._first_time, self._unwritten = 0.0, 0
        self._sample_clock = SampleClock(eeg.sfreq)
        self._steps = self._handed_over = 0
        self._phase: int | None = None
        self._cue = self._intent = ""
        self._flashes: list[Marker] = []
        cell.feed.listener = self._hear
        self._view: View | None = None
        if scene := cell.rig.description():
            self._view = scene.view
            self.log("scene", **stored_scene(scene, path.parent))
        self.flush()

    def _hear(self, chunk: Chunk) -> None:
        count, sfreq = chunk.samples.shape[1], self._cell.eeg.sfreq
        if not count:
            return
        now, live, total = self._cell.clock.now(), self._cell.eeg.live, self._cell.feed.count
        error = now - chunk.age - count / sfreq - (self._first_time + self._unwritten / sfreq)
        if live:
            self._sample_clock.hear(chunk, total, now)
        if error > _JUMP_SECONDS or (chunk.after_gap and error > 0) or (live and total == count):
            self._write_eeg()
            self._first_time += error
        elif live and not self._unwritten:
            self._first_time += max(-0.5 / sfreq, min(_SLEW * _FLUSH_STEPS * error, 0.5 / sfreq))
        self._chunks.append(chunk.samples.astype(np.float32))
        self._unwritten += count

    def _write_eeg(self) -> None:
        if self._chunks:
            times = self._first_time + np.arange(self._unwritten + 1) / self._cell.eeg.sfreq
            self._xdf.write_numbers(self._eeg, times[:-1], np.concatenate(self._chunks, axis=1).T)
            self._first_time, self._unwritten, self._chunks = float(times[-1]), 0, []

    def log(self, event: str, **facts: Any) -> None:
        entry = {"event": event, "sample": self._cell.feed.count, **facts}
        self._xdf.write_text(self._log, self._cell.clock.now(), json.dumps(entry))

    def drawn(self, event: str, seconds_ago: float, **facts: Any) -> int:
        """Log when the participant's screen really changed, and give the EEG's sample then."""
        time = self._cell.clock.now() - seconds_ago
        # The written times may only creep, so they can be off by more than an ERP allows.
        sample = self._sample_clock.sample_at(time)
        if sample is None:
            late = self._first_time + self._unwritten / self._cell.eeg.sfreq - time
            sample = self._cell.feed.count - round(late * self._cell.eeg.sfreq)
        entry = {"event": event, "sample": sample, **facts}
        self._xdf.write_text(self._log, time, json.dumps(entry))
        return sample

    def picture(self, name: str, image: Image, quality: int = 90) -> None:
        swapped = cv2.cvtColor(image, cv2.COLOR_RGB2BGR)
        jpeg = cv2.imencode(".jpg", swapped, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
        entry = {"name": name, "jpeg": base64.b64encode(jpeg.tobytes()).decode()}
        self._xdf.write_text(self._pictures, self._cell.clock.now(), json.dumps(entry))

    def observed(self, observation: Observation, info: Info, agent: Agent | None) -> None:
        now, count = self._cell.clock.now(), self._cell.feed.handed_over
        if not observation["eeg_valid"]:
            self.log("gap", sample=self._handed_over, until=count - int(observation["eeg_new"]))
        self._handed_over = count
        if observation["phase"] != self._phase:
            self._phase = int(observation["phase"])
            self.log("phase", phase=Phase(self._phase).name.lower(), intent=info["intent"])
        elif info["intent"] != self._intent:
            self.log("intent", intent=info["intent"])
        self._intent = info["intent"]
        self._log_cue(info["cue"])
        for flash in flashes_in(observation, self._cell.feed.count):
            self.log("flash", sample=flash.sample, item=flash.item)
            self._flashes.append(flash)
        for event in info.get("events", ()):
            self.log("labelled", sample=event.onset, duration=event.duration, label=event.label)
            self._mark(event.onset, event.label)
            flashes, self._flashes = self._flashes, []
            # As files of P300 sessions have them.
            for flash in flashes if self._cell.settings.paradigm == "p300" else ():
                self._mark(flash.sample, FLASH_CLASSES[event.label == str(flash.item + 1)])
                self._mark(flash.sample, f"group/{flash.item + 1}")
        if agent and agent.predictions:
            by_class = agent.belief.probabilities
            self._probabilities.add(now, [by_class.get(name, 0) for name in self._cell.eeg.classes])
        if target := info.get("target"):
            row = [*target["at"], *target["centre"], target["size"], target["radius"]]
            self._rows("target").add(now, row)
        self._scene_was(info["scene"], now)
        if agent and not observation["time"][0]:
            view = self._cell.rig.spectator_view()
            if view and view.fixed and view != self._view:
                self._view = view
                self.log("view", **vars(view))
        if agent and "image" in observation:
            self._film(observation, now)
        self.robot_was(observation["robot"])

    def practised(self, observation: Observation, info: Info) -> None:
        """Of a practice trial, nothing is kept that could be taken for a label or a result."""
        self._handed_over = self._cell.feed.handed_over
        self._log_cue("" if "trial" in info else info["cue"])
        self.robot_was(observation["robot"])

    def _log_cue(self, cue: str) -> None:
        if cue != self._cue:
            self._cue = cue
            self.log("cue", cue=cue)

    def _rows(self, kind: str) -> _Rows:
        if kind not in self._later:
            self._later[kind] = _Rows(self._xdf, kind, _LATER_LABELS[kind])
        return self._later[kind]

    def _scene_was(self, scene: SceneValues, now: float) -> None:
        if (hands := scene.get("hands")) is not None and hands.tobytes() != self._hands:
            self._hands = hands.tobytes()
            self._rows("hands").add(now, hands.ravel().tolist())
        if self._cell.rig.physical and (seen := located(scene)) != self._seen:
            self._seen = seen
            self.log("seen", positions=seen)

    def _film(self, observation: Observation, now: float) -> None:
        """What the agent was shown, and a device's frames between. A stream is kept small."""
        if not self._cell.settings.camera.record:
            return
        camera, pause = self._cell.rig.camera, now - self._looked_at
        if observation["image_new"] and pause > _FRAME_SECONDS:
            frame, self._looked_at = observation["image"], now
            small = pause < 1 and bool(self._cell.settings.camera.rate)
        elif (
            camera
            and now - self._filmed_at > _FRAME_SECONDS
            and (latest := camera.latest()) is not None
        ):
            frame, small = latest, True
        else:
            return
        if small and (scale := _SMALL_WIDTH / frame.shape[1]) < 1:
            frame = cv2.resize(frame, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        if self._cell.rig.physical and self._filmed_at < 0:
            self.log("camera", turns=self._cell.rig.camera_turns)
        self.picture(CAMERA, frame, 80)
        self._filmed_at = now

    def _mark(self, sample: int, text: str) -> None:
        ago = self._cell.feed.count - sample
        time = self._first_time + (self._unwritten - ago) / self._cell.eeg.sfreq
        self._xdf.write_text(self._markers, time, text)

    def robot_was(self, robot: RobotState) -> None:
        now = self._cell.clock.now()
        self._robot.add(now, [value for name in self._sizes for value in robot[name].tolist()])
        if moves := self._cell.rig.take_moves():
            poses = self._rows("poses")
            for body, pose in moves.items():
                poses.add(now, (_POSES_VERSION, body, *pose))
        self._steps += 1
        if self._steps % _FLUSH_STEPS == 0:
            self.flush()

    @property
    def steps_to_flush(self) -> int:
        return _FLUSH_STEPS - self._steps % _FLUSH_STEPS

    def acted(self, action: Action, time: float) -> None:
        motion = np.asarray(action["motion"]).ravel().tolist()
        self._actions.add(time, [*motion, action["choice"], action["look"]])
        if action["choice"]:
            self.log("decision", choice=self._choices[action["choice"]])

    def flush(self) -> None:
        self._write_eeg()
        for rows in (self._probabilities, self._actions, self._robot, *self._later.values()):
            rows.flush()
        try:
            self._xdf.flush()
        except OSError as error:
            raise DiskFull(
                f"The recording cannot be written: {error.strerror}. Free some disk space."
            ) from error

    def close(self) -> None:
        self._cell.feed.listener = None
        with suppress(SafetyStop):
            self.flush()
        with suppress(OSError):
            self._xdf.close()
