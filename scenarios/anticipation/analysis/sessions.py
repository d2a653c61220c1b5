"""A virtual subject's session of the protocol without a robot, for comparing decoders quickly."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from scenarios.anticipation import protocol
from scenarios.anticipation.settings import AnticipationSettings
from twin import registry
from twin.eeg.recording import Event, Recording
from twin.paradigms.recording import record
from twin.paradigms.timetable import Stretch, Timetable
from twin.timing import samples_until, to_steps

# The hand returns and the object is put back.
_AFTER_SECONDS = 1.0


@dataclass(frozen=True)
class Session:
    recording: Recording
    """Its events are at movement onset."""
    plans: tuple[protocol.Plan, ...] = ()
    """One for each event, where the protocol is known."""


def record_sessions(settings: AnticipationSettings, *counts: int) -> list[Session]:
    """One run of so many trials after another, with the drift that comes between runs."""
    source = registry.load("eeg", "synthetic")(settings, protocol.CLASSES)
    rng, task, cued = np.random.default_rng(settings.seed), settings.task, settings.stage == "cued"
    sessions: list[Session] = []
    for trials in counts:
        source.begin_stage(calibrating=not sessions)
        plans = tuple(
            protocol.draw_plan(*asked, task, cued, rng, 0 if index else task.baseline)
            for index, asked in enumerate(islice(protocol.trial_order(task.blocks, rng), trials))
        )
        run = Timetable([_steps(plans, task.trial_time, source.sfreq)])
        sessions.append(Session(record(run, source, 1, f"subject {settings.subject.name}"), plans))
    return sessions


def _steps(plans: Sequence[protocol.Plan], trial_time: float, sfreq: float) -> Iterator[Stretch]:
    lengths = (samples_until(now + 1, sfreq) - samples_until(now, sfreq) for now in count())
    for plan in plans:
        event = Event(plan.intent, 0, round(protocol.EVENT_SECONDS * sfreq))
        end = max(plan.closing + to_steps(_AFTER_SECONDS), plan.cross + to_steps(trial_time))
        for step in range(end):
            yield Stretch(next(lengths), plan.activity(step), event if step == plan.onset else None)
