"""Settings that have no effect are named, and settings.yaml says what ran."""

import re

import pytest
import yaml

import twin
from tests.support.runs import HURRIED, settings_for, summary_in, words
from twin import registry
from twin.cli.arguments import Arguments
from twin.cli.effects import READS, warn_of_unused
from twin.cli.main import COMMANDS, main
from twin.decoding.factory import check_suits
from twin.errors import TwinError
from twin.settings import unused
from twin.settings.loading import load_settings
from twin.sweeps.plan import plan

QUICK = HURRIED | {"task.cue": 1.5, "eeg.montage": "unicorn8", "eeg.sfreq": 100, "trials": 2}
QUICK |= {"task.time_limit": 0.5}
QUICK |= {"scenario": "pick_place", "controller": "tests.runs.test_runner:Idle", "report": False}


def named(caplog):
    lines = (re.match(r"(.*) ha(s|ve) no effect", message) for message in caplog.messages)
    return {key for line in filter(None, lines) for key in line[1].split(", ")}


def unused_in(line):
    given = {"scenario": "pick_place"} | dict(word.split("=") for word in line.split())
    settings = load_settings(given)
    return set(unused.unused_keys(settings, given, unused.idle_keys(settings, unused.OF_RUN)))


@pytest.mark.parametrize(
    ("context", "idle"),
    [
        ("subject=poor eeg.montage=unicorn8", "eeg.mode=resample eeg.labels=T1:left eeg.unit=V"),
        ("eeg=synthetic", "eeg.files=a.edf eeg.stream=amp subject.population=novice"),
        ("eeg.files=a.edf eeg.sfreq=160", "subject=good subject.mu=3 eeg.montage=unicorn8"),
        ("eeg.files=a.edf", "calibration.trials=30 task.cue=3 eeg.stream=amp"),
        ("eeg.files=a.xdf eeg.mode=resample task.cue=3 eeg.stream=amp calibration.trials=0", ""),
        ("decoder=oracle", "decoder.load=run decision=evidence decision.max_tries=3"),
        ("decoder.load=run calibration.refresh=9", "calibration.trials=30"),
        (
            "robot.limits=wide camera.noise=3",
            "robot.address=x robot.baud=9600 robot.signs.shoulder=1",
        ),
        ("backend=real robot.address=x robot.baud=9600 console.port=80", "camera.noise=3"),
        ("decision.threshold=0.5", "console.port=80 task.reward=dense task.shared_control=false"),
        ("scenario=handover safety.person_distance=0.2", "camera.rate=5 mocap.stream=hands"),
        ("scenario=teleop robot.radius=3", "safety.keep_out=0,0,0,1,1,1 analysis.days=2"),
        ("scenario=select paradigm=p300 task.rounds=3", "task.flicker=3 subject.ssvep=2"),
    ],
)
def test_a_run_names_the_idle_keys_and_no_others(context, idle):
    assert unused_in(f"{context} {idle}") == {word.split("=")[0] for word in idle.split()}


def test_a_scenario_file_is_held_to_it_where_it_changes_a_default(tmp_path):
    path = tmp_path / "lab.yaml"
    path.write_text("extends: pick_place\neeg: {mode: playback, unit: V}\ndecoder: {band: [1, 4]}")
    assert unused_in(f"scenario={path} decoder=oracle") == {"eeg.unit", "decoder.band"}


@pytest.mark.parametrize(
    ("line", "idle"),
    [
        ("evaluate a.edf decoder=mdm decoder.band=8,12 seed=1", "subject=poor trials=3 robot=go1"),
        ("evaluate a.edf --analysis handover analysis.parts=features", "decoder=mdm"),
        ("synth out=a.fif subject=poor trials=9 eeg.sfreq=100", "decoder=mdm video=true"),
        ("inspect a.csv eeg.sfreq=100", "eeg.mode=resample"),
        ("export run out=a.fif", "eeg.channels=C3"),
        ("evaluate a.edf report=false", "out=here preset=paper"),
        ("doctor real eeg.unit=V robot=go1", "trials=2"),
        ("report run", "out=page.html"),
        ("stream eeg.stream=amp subject=poor", "trials=3"),
    ],
)
def test_each_command_names_what_it_does_not_read(line, idle, caplog):
    command, *rest = f"{line} {idle}".split()
    warn_of_unused(command, Arguments.parse(rest, COMMANDS[command]))
    assert named(caplog) == {word.split("=")[0] for word in idle.split()}


def test_every_command_and_analysis_says_what_it_reads():
    assert READS.keys() == COMMANDS.keys()
    assert all("reads" in entry for entry in registry.entries("analysis").values())


def test_a_sweep_names_only_what_none_of_its_runs_uses(caplog):
    common = {"scenario": "pick_place", "calibration.trials": "30"}
    plan(common, {"decoder": ["oracle", "mdm"], "eeg.mode": ["playback", "resample"]})
    assert named(caplog) == {"eeg.mode"}


def test_the_record_is_of_what_ran_and_repeats_it(tmp_path, caplog):
    first, second, third = (tmp_path / name for name in "abc")
    trained = {"decoder": "mdm", "decoder.band": "9,25", "calibration.trials": 15}
    twin.run_scenario(**QUICK, **trained, out=first)
    assert not named(caplog)
    idle = {"decoder": "riemann", "decoder.band": "1,4", "eeg.mode": "resample"}
    idle |= {"calibration.trials": 30, "safety.max_lateness": 1e-6, "subject.ssvep": 50}
    assert main(["run", *words(QUICK | idle), f"decoder.load={first}", f"out={second}"]) == 0
    assert named(caplog) == set(idle)
    record = yaml.safe_load((second / "settings.yaml").read_text())
    assert (record["decoder"]["name"], record["decoder"]["band"]) == ("mdm", [9, 25])
    assert (record["eeg"]["mode"], record["subject"]["ssvep"]) == ("playback", None)
    caplog.clear()
    twin.run_scenario(second / "settings.yaml", controller=QUICK["controller"], out=third)
    assert not named(caplog) and summary_in(third)["trials"] == summary_in(second)["trials"]
    assert (third / "recording.xdf").read_bytes() == (second / "recording.xdf").read_bytes()


def test_an_environment_warns_too(caplog):
    from twin.environment import TwinEnv

    TwinEnv("pick_place", eeg={"mode": "resample"}, task={"reward": "dense"}, video=True).close()
    assert named(caplog) == {"eeg.mode", "video"}


def test_an_unsuited_decoder_is_refused_only_where_it_cannot_run(caplog):
    check_suits("readiness", "pick_place", classes=("left", "right", "rest"))
    check_suits("slow_reach", "teleop", classes=("left", "right", "feet", "rest"))
    assert caplog.text.count("no better than chance") == 2
    with pytest.raises(TwinError, match="made for the movement paradigm"):
        check_suits("readiness", "teleop", classes=("left", "right", "feet", "rest"))


@pytest.mark.parametrize(
    ("key", "value", "offered"),
    [
        ("decoder", "ssvep", None),
        ("decoder", "eegnet", None),
        ("decoder", "reimann", "riemann"),
        ("robot", "ur5", None),
        ("robot", "gen3", "kinova_gen3"),
        ("task.banana", 1, None),
        ("eeg.rate", 1, None),
        ("robot.ids.sholder", 1, "shoulder"),
        ("band", 1, "decoder.band"),
        ("trails", 1, "trials"),
        ("decoder.threshold", 1, "decision.threshold"),
    ],
)
def test_a_name_is_offered_only_when_it_is_near(key, value, offered):
    with pytest.raises(TwinError) as refusal:
        settings_for(**{key: value})
    assert re.findall(r"Did you mean '(.*?)'", str(refusal.value)) == [offered] * bool(offered)
