"""A virtual subject's session of the protocol without a robot, for comparing decoders quickly."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from scenarios.anticipation import protocol
from scenarios.anticipation.settings import AnticipationSettings
from twin import registry
from twin.eeg.recording import Event, Recording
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
    rng, task, sfreq = np.random.default_rng(settings.seed), settings.task, source.sfreq
    sessions: list[Session] = []
    for count in counts:
        source.begin_stage(calibrating=not sessions)
        chunks, events, now = [], [], 0
        plans: list[protocol.Plan] = []
        for condition, side in islice(protocol.trial_order(task.blocks, rng), count):
            wait = 0 if plans else task.baseline
            plan = protocol.draw_plan(condition, side, task, settings.stage == "cued", rng, wait)
            plans.append(plan)
            onset = samples_until(now + plan.onset, sfreq)
            events.append(Event(plan.intent, onset, round(protocol.EVENT_SECONDS * sfreq)))
            length = plan.closing + to_steps(_AFTER_SECONDS)
            for step in range(max(length, plan.cross + to_steps(task.trial_time))):
                due = samples_until(now + 1, sfreq) - samples_until(now, sfreq)
                chunks.append(source.read(due, plan.activity(step)).samples.astype(np.float32))
                now += 1
        name = f"subject {settings.subject.name}"
        recording = Recording(
            np.hstack(chunks), sfreq, source.channels, tuple(events), (), name, synthetic=True
        )
        sessions.append(Session(recording, tuple(plans)))
    return sessions
