"""What every paradigm must do, with no robot and with EEG that only counts its samples."""

import importlib
import inspect
import pkgutil
from functools import cache
from itertools import groupby, pairwise

import numpy as np
import pytest

import twin.paradigms
from tests.support.evoked import choosing
from twin import registry
from twin.backends.rig import build_model
from twin.decoding.interface import GIVE_UP, TRY_AGAIN
from twin.eeg.playback import Playback
from twin.eeg.source import Chunk, EEGSource
from twin.paradigms.evoked import Evoked
from twin.paradigms.paradigm import Block, Paradigm
from twin.paradigms.recording import record
from twin.paradigms.trial import TaskHooks
from twin.settings.loading import load_settings
from twin.tasks.scene import Scene
from twin.timing import Phase

MOST_STEPS = 5000


# NAME/PARADIGM where a scenario has several. `choosing` has flicker and flashes, and no job.
SCENARIOS = [
    *(
        f"{name}/{paradigm}".strip("/")
        for name, entry in registry.entries("scenario").items()
        for paradigm in entry.get("paradigms", "").split() or [""]
    ),
    *("choosing/ssvep", "choosing/p300"),
]


@pytest.fixture(params=SCENARIOS)
def scenario(request):
    return request.param


class Counter(EEGSource):
    channels, sfreq, synthetic = ("Cz",), 250.0, True

    def __init__(self, classes, recording=None):
        self.classes, self.count = classes, 0
        self.script = Playback([recording]) if recording else None

    def reset(self, seed):
        self.count = 0

    def read(self, due, activity):
        if self.script:
            return self.script.read(due)
        self.count += due
        return Chunk(np.arange(self.count - due, self.count, dtype=float)[None])


class Hands(Scene):
    moved = None

    def steer(self, moved):
        self.moved = moved

    def state(self):
        return self.moved or {}


class Judge(TaskHooks):
    def __init__(self, task, finishes=True):
        self.task, self.paradigm, self.finishes, self.watched = task, task.paradigm, finishes, 0

    def watch(self, robot):
        self.watched += 1

    def finished(self, robot):
        return self.finishes

    def judge(self, robot):
        return self.paradigm.row(True, self.paradigm.decoded == self.paradigm.intent)


@cache
def parts(scenario, stage):
    name, _, paradigm = scenario.partition("/")
    brief = {"task.duration": 7} if name == "pursuit" else {}
    with choosing():
        given = {"scenario": name, "stage": stage, "paradigm": paradigm or None}
        settings = load_settings(given | brief)
        return settings, registry.load("scenario", name, "task"), build_model(settings)


def build(scenario, calibrating=False, stage="cued", recording=None, seed=0, finishes=True):
    settings, task_type, model = parts(scenario, stage)
    source = Counter(task_type.classes(settings), recording)
    block = Block.of(source, np.random.default_rng(seed), calibrating)
    task = task_type(settings, block, model, Hands())
    paradigm, judge = task.paradigm, Judge(task, finishes)
    paradigm.serve(judge)
    return paradigm, source, judge


def oracle(paradigm):
    return paradigm.ideal_choice()


def trial(paradigm, source, agent=oracle, steps=MOST_STEPS):
    """The phase and the screen after each step."""
    paradigm.begin_trial(paradigm.sample)
    seen = [(paradigm.phase, paradigm.activity.cue)]
    while paradigm.running and len(seen) <= steps:
        choice = agent(paradigm)
        samples = source.read(paradigm.due, paradigm.activity).samples
        paradigm.step(paradigm.sample + samples.shape[1], {}, choice)
        seen.append((paradigm.phase, paradigm.activity.cue))
    assert steps < MOST_STEPS or not paradigm.running
    return seen


def phases(seen):
    return [phase for phase, _ in groupby(phase for phase, _ in seen)]


def after_the_cue(*answers):
    left = list(answers)

    def agent(paradigm):
        ended = paradigm.phase == Phase.ACT and not paradigm.acting_steps
        return left.pop(0) if left and ended else None

    return agent


def test_no_paradigm_escapes_this_suite():
    for module in pkgutil.iter_modules(twin.paradigms.__path__):
        importlib.import_module(f"twin.paradigms.{module.name}")
    tested = {type(build(name)[0]) for name in SCENARIOS}
    kinds = [Paradigm]
    for kind in kinds:
        kinds += [each for each in kind.__subclasses__() if each.__module__.startswith("twin.")]
    assert {kind for kind in kinds if not inspect.isabstract(kind)} <= tested


def test_calibration_labels_every_class_and_never_calls_the_task(scenario):
    paradigm, source, judge = build(scenario, calibrating=True)
    recording = record(paradigm, source, 8)
    assert np.array_equal(recording.data[0], np.arange(source.count))
    assert len(recording.events) == 8 and not judge.watched
    assert {event.label for event in recording.events} == set(source.classes)
    edges = [edge for e in recording.events for edge in (e.onset, e.onset + e.duration)]
    assert all(a < b for a, b in pairwise(edges)) and edges[-1] <= source.count


def test_the_seed_alone_fixes_the_trials(scenario):
    one, again, other = (record(*build(scenario, True, seed=s)[:2], 8).events for s in (1, 1, 2))
    assert one == again != other


def test_a_trial_has_its_three_phases_and_the_oracle_is_right(scenario):
    paradigm, source, judge = build(scenario)
    for _ in range(4):
        chosen = []
        seen = trial(paradigm, source, lambda p, log=chosen: log.append(oracle(p)) or log[-1])
        assert phases(seen) == [Phase.PAUSE, Phase.CUE, Phase.ACT]
        assert paradigm.outcome["intended"] == paradigm.events[-1].label
        assert paradigm.intent in chosen and not paradigm.timed_out
    assert judge.watched == paradigm.steps and len(paradigm.events) == 4


def test_the_phases_do_not_tell_the_class(scenario):
    timelines = set()
    for name in build(scenario)[1].classes:
        paradigm, source, _ = build(scenario)
        seen = trial(paradigm, source, lambda p, name=name: p.adopt_intent(name))
        assert paradigm.outcome["intended"] == name
        timelines.add(tuple(phase for phase, _ in seen if phase != Phase.ACT))
    assert len(timelines) == 1


@pytest.mark.parametrize("stage", ["cued", "uncued"])
def test_the_screen_names_the_class_only_when_the_user_is_told(scenario, stage):
    paradigm, source, _ = build(scenario, stage=stage)
    shown = {cue for _ in range(4) for _, cue in trial(paradigm, source)}
    assert bool(shown & set(source.classes)) == (stage == "cued")


def test_trying_again_repeats_the_cue_for_the_same_class(scenario):
    paradigm, source, _ = build(scenario)
    seen = trial(paradigm, source, after_the_cue(TRY_AGAIN, source.classes[0]))
    assert phases(seen) == [Phase.PAUSE, Phase.CUE, Phase.ACT] * 2
    assert len({event.label for event in paradigm.events}) == 1
    assert (paradigm.tries, paradigm.decoded) == (2, source.classes[0])


@pytest.mark.parametrize("finishes", [True, False])
@pytest.mark.parametrize("answers", [(), (GIVE_UP,)])
def test_a_trial_ends_whatever_the_agent_and_the_robot_do(scenario, answers, finishes):
    paradigm, source, _ = build(scenario, finishes=finishes)
    trial(paradigm, source, after_the_cue(*answers))
    assert paradigm.outcome["decoded"] is None


def test_an_abandoned_trial_leaves_nothing_behind(scenario):
    paradigm, source, _ = build(scenario)
    length = sum(phase != Phase.ACT for phase, _ in trial(*build(scenario)[:2]))
    # A choice ends stimuli at once, so there it comes with the last step.
    first = length - 3 if isinstance(paradigm, Evoked) else 0
    trial(paradigm, source, lambda p: source.classes[0] if p.steps >= first else None, length - 2)
    assert paradigm.running
    assert phases(trial(paradigm, source, lambda _: None)) == [Phase.PAUSE, Phase.CUE, Phase.ACT]
    assert (paradigm.outcome["decoded"], paradigm.tries) == (None, 1)


@pytest.mark.parametrize("calibrating", [True, False])
def test_a_recording_dictates_the_trials_to_the_sample(scenario, calibrating):
    made = record(*build(scenario, calibrating=True)[:2], 4)
    paradigm, source, _ = build(scenario, calibrating, recording=made, seed=5)
    played = record(paradigm, source, 4)
    assert played.events == made.events and paradigm.played_out
    assert np.array_equal(played.data, made.data[:, : played.data.shape[1]])


def test_what_it_adds_to_the_observation_lies_in_the_declared_spaces(scenario):
    paradigm, source, judge = build(scenario)
    spaces = judge.task.extra_spaces

    def check(paradigm):
        added = judge.task.observation()
        assert added.keys() == spaces.keys() and all(added[key] in spaces[key] for key in added)

    trial(paradigm, source, check)
