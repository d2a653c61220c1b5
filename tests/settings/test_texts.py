"""The participant's texts: that each paradigm has its own, and that a file replaces them."""

import pytest

import twin
from tests.support.runs import open_env, settings_for
from twin import registry
from twin.cli.main import main
from twin.settings.loading import dump_settings
from twin.settings.screen import english

CASES = [(name, None) for name in registry.entries("scenario")]
CASES += [("select", "p300"), ("select", "imagery")]


@pytest.mark.parametrize(("scenario", "paradigm"), CASES)
def test_every_block_has_its_instructions(scenario, paradigm):
    texts, told = english()["texts"], set()
    for stage in ("cued", "uncued"):
        with open_env(scenario, stage=stage, paradigm=paradigm) as env:
            env.start(0)
            for calibrating in (True, False):
                env.begin_stage(calibrating)
                briefing = env.task.briefing()
                cues = [f"{briefing.verb}_{cue}" for cue in briefing.cues]
                assert all(texts[name] for name in (briefing.how, *briefing.notes, *cues))
                told.add(briefing.how)
    assert texts[f"goal_{scenario}"] and len(told) >= 2


def test_the_listed_texts_are_a_scenario_file_whose_texts_others_replace_one_by_one(
    tmp_path, capfd
):
    assert main(["list", "texts"]) == 0
    listed = capfd.readouterr().out.replace("Take a break", "休憩").replace("up: up", "up: 上")
    (tmp_path / "ja.yaml").write_text(listed, encoding="utf-8-sig")
    own = "extends: ja.yaml\nscreen:\n  texts:\n    ready:\n    break_note: '{done}% {x} {0} {'\n"
    (tmp_path / "study.yaml").write_text(own)
    settings = settings_for(str(tmp_path / "study.yaml"), **{"screen.words.8.5": "a, b"})
    screen = settings.screen
    assert (screen.text("paused"), screen.text("ready"), screen.word("up")) == ("休憩.", "", "上")
    assert screen.text("break_note", done=3) == "3% {x} {0} {" and screen.word("8.5") == "a, b"
    stored = dump_settings(settings)["screen"]
    assert settings_for(screen=stored).screen == screen


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ({"brake_title": "Pause"}, "break_title"),
        ({"continue": True}, "in quotes"),
        ({"flicker_warning": " "}, "cannot be empty"),
        ({"goal": "x" * 2001}, "2000"),
    ],
)
def test_a_bad_text_is_named(texts, message):
    with pytest.raises(twin.TwinError, match=message):
        settings_for(screen={"texts": texts})
