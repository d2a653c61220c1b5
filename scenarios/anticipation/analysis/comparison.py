"""Fits each model, streams held-out EEG through it, and takes the paper's measures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scenarios.anticipation.analysis.sessions import Session, record_sessions
from scenarios.anticipation.protocol import MOVE, NOMOVE, REACTION_SECONDS, REST, WATCH
from scenarios.anticipation.settings import AnticipationSettings
from twin import measures
from twin.analysis import Findings
from twin.decoding.factory import build_decoder
from twin.decoding.trials import excerpt
from twin.eeg.recording import Recording
from twin.errors import TwinError
from twin.measures import IDLE_CLASSES, Flags
from twin.settings.decoding import DecoderSettings

LEVELS = (80, 75, 70)
FOLDS = 5
_TEST_TRIALS = 32
_FEWEST_MOVEMENTS = 10
# The published windows end as the arrow goes, and one second earlier.
_SCORED_OFFSETS = (-REACTION_SECONDS, -REACTION_SECONDS - 1)
_LEAD_IN_SECONDS = 4.0
_IDLE_SPACING_SECONDS = 1.5


@dataclass(frozen=True)
class Split:
    """One virtual subject, or one fold. No sample of `test` is in `training`."""

    name: str
    training: Sequence[Recording]
    test: Sequence[Session]


@dataclass(frozen=True)
class Outcome:
    """Of one model on one split."""

    scores: measures.Scores
    detected: Flags
    control: Flags
    """Both are trials × OFFSETS."""
    false_alarms: int
    idle_seconds: float
    delay: float


def virtual_splits(settings: AnticipationSettings) -> Iterator[Split]:
    for name in settings.analysis.subjects:
        subject = settings.subject.model_copy(update={"name": name})
        own = settings.model_copy(update={"subject": subject})
        counts = settings.calibration.trials, settings.trials or _TEST_TRIALS
        calibration, test = record_sessions(own, *counts)
        yield Split(f"subject {name}", [calibration.recording], [test])


def recorded_splits(recordings: Sequence[Recording]) -> Iterator[Split]:
    """Each fifth of the movements, in their order, is held out with the time around it."""
    movements = [
        (index, onset)
        for index, recording in enumerate(recordings)
        for onset in sorted(e.onset for e in recording.events if e.label not in IDLE_CLASSES)
    ]
    if len(movements) < _FEWEST_MOVEMENTS:
        raise TwinError(
            f"The recordings have {len(movements)} movements, and the comparison needs "
            f"{_FEWEST_MOVEMENTS}. Give more files, or check eeg.labels."
        )
    firsts = [movements[fold * len(movements) // FOLDS] for fold in range(1, FOLDS)]
    cuts = [(0, 0), *(_cut_before(recordings, *first) for first in firsts), (len(recordings), 0)]
    for fold in range(FOLDS):
        training = [
            *_between(recordings, cuts[0], cuts[fold]),
            *_between(recordings, cuts[fold + 1], cuts[-1]),
        ]
        test = [Session(each) for each in _between(recordings, cuts[fold], cuts[fold + 1])]
        yield Split(f"fold {fold + 1}", training, test)


def _cut_before(recordings: Sequence[Recording], index: int, onset: int) -> tuple[int, int]:
    recording = recordings[index]
    earlier = [event.onset + 1 for event in recording.events if event.onset < onset]
    return index, max(0, onset - round(_LEAD_IN_SECONDS * recording.sfreq), *earlier)


def _between(
    recordings: Sequence[Recording], start: tuple[int, int], end: tuple[int, int]
) -> Iterator[Recording]:
    for index in range(start[0], min(end[0] + 1, len(recordings))):
        first = start[1] if index == start[0] else 0
        last = end[1] if index == end[0] else recordings[index].data.shape[1]
        if last > first:
            yield excerpt(recordings[index], first, last)


def assess(model: DecoderSettings, split: Split, settings: AnticipationSettings) -> Outcome:
    labels = {event.label for each in split.training for event in each.events}
    classes = [*sorted(labels - set(IDLE_CLASSES)), next(iter(labels & {"idle"}), REST)]
    training = split.training
    if not settings.analysis.controls:
        training = [
            replace(each, events=tuple(e for e in each.events if e.label not in IDLE_CLASSES))
            for each in training
        ]
    decoder = build_decoder(model)
    decoder.fit(training, classes)
    scored, detected, control, alarms, seconds = [], [], [], 0, 0.0
    for session in split.test:
        threshold = getattr(settings.decision, "threshold", 0.5)
        trace = measures.trace_of(decoder, session.recording, threshold)
        moves, controls, idle = _times(session)
        scored.append(trace.around(moves, _SCORED_OFFSETS))
        detected.append(trace.around(moves))
        control.append(trace.around(controls))
        alarms += measures.count_false_alarms(trace, idle)
        seconds += sum(end - start for start, end in idle)
    answers = np.vstack(scored)
    if not len(answers) or not len(np.vstack(control)):
        raise TwinError(
            f"The test part of {split.name} lacks movements, or trials or idle time to compare "
            "them with. Give more trials, or recordings with pauses between the movements."
        )
    scores = measures.classification_scores(np.tile([1, 0], len(answers)), answers.ravel())
    longest = max((each.recording for each in split.test), key=lambda each: each.data.size)
    delay = measures.computational_delay(decoder, longest, predictions=50)
    return Outcome(scores, np.vstack(detected), np.vstack(control), alarms, seconds, delay)


def _times(session: Session) -> tuple[list[float], list[float], list[measures.Span]]:
    """The onsets of movements and of the control, and the idle spans.

    The control is the watch-only trials; in a recording its `rest` events, or else idle time.
    """
    recording = session.recording
    onsets = [event.onset / recording.sfreq for event in recording.events]
    kinds = [plan.condition for plan in session.plans] or [
        WATCH if event.label in IDLE_CLASSES else MOVE for event in recording.events
    ]

    def of(*wanted: str) -> list[float]:
        return [onset for onset, kind in zip(onsets, kinds, strict=True) if kind in wanted]

    # Decoders are silent until their first window is full, which must not count for them.
    whole = (_LEAD_IN_SECONDS / 2, recording.data.shape[1] / recording.sfreq)
    idle = measures.idle_spans(whole, of(MOVE, NOMOVE))
    step = _IDLE_SPACING_SECONDS
    quiet = [time for start, end in idle for time in np.arange(start + step, end, step).tolist()]
    return of(MOVE), of(WATCH) or quiet, idle


def summarise(outcomes: Sequence[Outcome]) -> Findings:
    """One model's figures. Scores are means over the splits, and the curves pool their trials."""
    detected = np.vstack([each.detected for each in outcomes])
    control = np.vstack([each.control for each in outcomes])
    rates, delay = detected.mean(axis=0), float(np.median([each.delay for each in outcomes]))
    found: Findings = {
        name: float(np.mean([vars(each.scores)[name] for each in outcomes]))
        for name in vars(outcomes[0].scores)
    }
    for k in LEVELS:
        advantage = measures.decision_time_advantage(detected, k, control)
        found[f"dta{k}_ms"] = _ms(advantage.seconds)
        found[f"dta{k}_interval_ms"] = [_ms(advantage.low), _ms(advantage.high)]
        found[f"dta{k}_uncontrolled_ms"] = _ms(measures.time_advantage(measures.OFFSETS, rates, k))
        interval = measures.gaussian_process_interval(measures.OFFSETS, rates, k)
        found[f"dta{k}_uncontrolled_interval_ms"] = [_ms(edge) for edge in interval]
    idle = sum(each.idle_seconds for each in outcomes)
    alarms = sum(each.false_alarms for each in outcomes)
    own = [
        min(measures.time_advantage(measures.OFFSETS, right.mean(axis=0)) for right in pair)
        for pair in ((each.detected, ~each.control) for each in outcomes)
    ]
    return found | {
        "ctd_ms": _ms(delay),
        "tta75_ms": _ms(measures.total_time_advantage(found["dta75_ms"] / 1000, delay)),
        "false_alarms_per_minute": 60 * alarms / idle if idle else None,
        "accuracies": [each.scores.accuracy for each in outcomes],
        "dta75s_ms": [_ms(seconds) for seconds in own],
        "true_positive_rates": rates.tolist(),
        "control_rates": control.mean(axis=0).tolist(),
    }


def _ms(seconds: float) -> float:
    return round(1000 * seconds, 2)
