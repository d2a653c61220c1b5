"""`play` tells a decoder what a run tells it, and `twin evaluate` decides as a run does."""

from dataclasses import replace

import numpy as np
import pytest

import twin
from tests.support.decoding import TWO, NearestPower, imagery, movements
from tests.support.eeg_files import write_fif
from twin.agent import Agent
from twin.analysis.evaluation import Fold, cross_validate
from twin.analysis.playback import play
from twin.decoding.factory import build_rule
from twin.decoding.online import Interpreter
from twin.eeg.files import load_recordings
from twin.eeg.recording import Event, Marker
from twin.settings.decoding import DecisionSettings
from twin.settings.loading import load_settings


class Listener(NearestPower):
    def __init__(self, sfreq=128.0):
        self.fit([imagery(0, trials=4, sfreq=sfreq)], TWO)
        self.heard, self.count = [], 0

    def reset(self):
        super().reset()
        self.count = 0

    def update(self, samples):
        self.count += samples.shape[1]
        return super().update(samples)

    def mark(self, marker):
        assert marker.kind == "flash" or marker.sample == self.count
        self.heard.append((marker.kind, marker.sample, marker.item))


def rule_of(scenario, decoder):
    return build_rule(load_settings({"scenario": scenario}).decision, decoder)


def test_markers_come_at_their_sample_on_the_decoders_clock_and_count_anew_after_a_gap():
    flashes = tuple(Marker("flash", *each) for each in ((0, 3), (100, 1), (100, 2), (500, 0)))
    events = (Event("left", 100, 200),)
    recording = replace(imagery(1, trials=1), events=events, flashes=flashes, gaps=(400,))
    decoder = Listener(sfreq=64.0)
    play(decoder, None, recording)
    # A flash's response comes out of the resampler eight samples late.
    assert decoder.heard == [
        *[("cue_off", 0, 0), ("flash", 8, 3), ("cue_on", 50, 0), ("flash", 58, 1)],
        *[("flash", 58, 2), ("cue_off", 150, 0), ("cue_off", 0, 0), ("flash", 58, 0)],
    ]


def test_the_agent_passes_on_the_flashes_of_an_observation():
    decoder, recording = Listener(), imagery(1, trials=1)
    rule = build_rule(DecisionSettings(), decoder)
    controller = type("Idle", (twin.Controller,), {"act": None})(None, None)
    agent = Agent(Interpreter(decoder, rule, recording.channels, 128.0), controller, ())
    seen = {"eeg": recording.data[:, :128], "eeg_new": 3, "eeg_valid": 1, "phase": 0}
    agent.listen(seen | {"flash": np.array([0, 1, 0, 1])})
    assert decoder.heard[1:] == [("flash", 3, 1), ("flash", 3, 3)]


@pytest.mark.parametrize("scenario", ["center_out", "anticipation"])
def test_no_marker_gives_a_self_paced_onset_away(scenario):
    heard = []
    for onset in (400, 500):
        decoder = Listener()
        recording = replace(imagery(1, trials=1), events=(Event("left", onset, 700 - onset),))
        play(decoder, rule_of(scenario, decoder), recording)
        heard.append(decoder.heard)
    assert heard[0] == heard[1]


def test_the_oracle_is_sure_of_the_intent_from_the_cue_on(tmp_path):
    Watching.seen.clear()
    result = twin.run_scenario(
        "pick_place",
        decoder="oracle",
        controller=f"{__name__}:Watching",
        trials=1,
        task={"time_limit": 1},
        out=tmp_path / "run",
        report=False,
    )
    intended = result.trials[0]["intended"]
    assert Watching.seen[0] == dict.fromkeys(("left", "right", "rest"), 1 / 3)
    assert Watching.seen[1] == {name: float(name == intended) for name in Watching.seen[0]}


class Watching(twin.Controller):
    seen = {}  # noqa: RUF012

    def act(self, observation, belief):
        self.seen[int(observation["phase"])] = belief.probabilities
        return np.zeros(4)


@pytest.mark.parametrize(
    ("scenario", "settings"),
    [
        ("teleop", {"decision.threshold": 0.7}),
        ("center_out", {"decoder": "slow_reach"}),
        ("center_out", {"decoder": "csp_lda", "decoder.window": 0.5, "decision.threshold": 0}),
        ("anticipation", {"decoder.ica": False}),
    ],
)
def test_evaluate_decides_as_a_run_of_the_scenario_does(scenario, settings, tmp_path):
    classes = TWO if scenario == "center_out" else (*TWO, "rest")
    files = [tmp_path / "first_raw.fif", tmp_path / "second_raw.fif"]
    for seed, (path, trials) in enumerate(zip(files, (15, 6), strict=True)):
        made = movements(seed, classes, trials)
        # Noise, so that rules which weigh the windows differently come to different answers.
        data = made.data + 25 * np.random.default_rng(seed).normal(size=made.data.shape)
        events = [(e.label, e.onset / 128, e.duration / 128) for e in made.events]
        write_fif(path, data, events, made.channels, made.sfreq)
    settings |= {"eeg.files": list(map(str, files)), "eeg.labels": {c: c for c in classes}}
    run = twin.run_scenario(scenario, **settings, out=tmp_path / "run", report=False)
    loaded = load_settings({"scenario": scenario, **settings})
    first, second = load_recordings(loaded.eeg)

    def evaluated(decision):
        fold = Fold("", (first,), (second,))
        found = cross_validate([fold], classes, loaded.decoder, decision)
        return [outcome.decoded for outcome in found.outcomes]

    assert evaluated(loaded.decision) == [trial["decoded"] for trial in run.trials]
    # Every rule takes a reach's last estimate. With the other decoders, the rule shows.
    if loaded.decoder.name != "slow_reach":
        assert evaluated(loaded.decision) != evaluated(DecisionSettings())
