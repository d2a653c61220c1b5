"""Programs written against release 0.1 keep working. Add to these lists, and never take away."""

import inspect
import json
from pathlib import Path

import gymnasium
import pytest

import twin
from twin import registry
from twin.cli.main import COMMANDS
from twin.settings.keys import fields_of
from twin.settings.loading import load_settings

NAMES = json.loads((Path(__file__).parent / "fixtures" / "v1-names.json").read_text())
# `...` is a default that cannot be written here.
SIGNATURES = {
    "twin:run_scenario": lambda scenario, *, yes=False, **settings: 0,
    "twin:Belief": lambda choice=None, probabilities=..., decisions=0, evidence=...: 0,
    "twin:Controller": lambda model, settings: 0,
    "twin:Controller.act": lambda self, observation, belief: 0,
    "twin:Controller.reset": lambda self: 0,
    "twin:Decoder": lambda: 0,
    "twin:Decoder.fit": lambda self, recordings, classes: 0,
    "twin:Decoder.reset": lambda self: 0,
    "twin:Decoder.update": lambda self, samples: 0,
    "twin:Decoder.set_cue": lambda self, showing: 0,
    "twin:Decoder.elect": lambda self, predictions: 0,
    "twin:Decoder.scores": lambda self, prediction: 0,
    "twin:Decoder.state": lambda self: 0,
    "twin:Decoder.restore": lambda self, state: 0,
    "twin:Prediction": lambda start, end, probabilities, margins=None: 0,
    "twin.wrappers:DecodedIntent": lambda env, *, surrogate=False: 0,
    "twin.wrappers:MotionOnly": lambda env, *, image=False: 0,
    "twin.measures:Trace": lambda times, positive: 0,
    "twin.measures:Trace.around": lambda self, onsets, offsets=...: 0,
    "twin.measures:Trace.alarms": lambda self, merge=1.0: 0,
    "twin.measures:Advantage": lambda seconds, low, high: 0,
    "twin.measures:Scores": lambda accuracy, precision, recall, f1: 0,
    "twin.measures:trace_of": lambda decoder, recording, threshold=0.5: 0,
    "twin.measures:time_advantage": lambda offsets, rates, k=75: 0,
    "twin.measures:decision_time_advantage": lambda detected, k=75, control=None, offsets=...: 0,
    "twin.measures:gaussian_process_interval": lambda offsets, rates, k=75: 0,
    "twin.measures:computational_delay": lambda decoder, recording, predictions=100: 0,
    "twin.measures:total_time_advantage": lambda decision_advantage, delay: 0,
    "twin.measures:classification_scores": lambda moved, detected: 0,
    "twin.measures:mann_whitney": lambda one, other: 0,
    "twin.measures:idle_spans": lambda whole, onsets, before=2, after=4: 0,
    "twin.measures:count_false_alarms": lambda trace, idle: 0,
    "twin.measures:false_alarms_per_minute": lambda trace, idle: 0,
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_every_released_call_still_fits(name):
    then = inspect.signature(SIGNATURES[name]).parameters
    now = inspect.signature(registry.resolve(name)).parameters
    for place, (key, old) in enumerate(then.items()):
        assert now[key].kind == old.kind
        assert old.kind != old.POSITIONAL_OR_KEYWORD or list(now)[place] == key
        if old.default is ...:
            assert now[key].default is not old.empty
        elif old.default is not old.empty:
            assert now[key].default == old.default
    assert all(new.default is not new.empty for key, new in now.items() if key not in then)


def test_released_subclasses_need_no_further_method():
    assert twin.Controller.__abstractmethods__ <= {"act"}
    assert twin.Decoder.__abstractmethods__ <= {"fit", "reset", "update"}


def test_released_names_remain():
    exported = "Belief Controller Decoder Prediction RunResult SafetyStop TwinError run_scenario"
    assert set(exported.split()) <= set(twin.__all__)
    assert issubclass(twin.SafetyStop, twin.TwinError)
    members = {*dir(twin.RunResult), *inspect.signature(twin.RunResult).parameters}
    wanted = "folder summary status metrics trials failed_expectations exit_status"
    assert set(wanted.split()) <= members
    assert set(NAMES["commands"].split()) <= set(COMMANDS)


@pytest.mark.parametrize("scenario", NAMES["scenarios"])
def test_a_scenario_keeps_its_id_keys_and_metrics(scenario):
    released = NAMES["scenarios"][scenario]
    assert gymnasium.spec(released["gym_id"]).kwargs["scenario"] == scenario
    keys = dict(fields_of(type(load_settings({"scenario": scenario}))))
    assert not {*NAMES["common keys"].split(), *released["keys"].split()} - set(keys)
    metrics = registry.entry("scenario", scenario)["metrics"]
    assert not set(released["metrics"].split()) - set(metrics.split())
