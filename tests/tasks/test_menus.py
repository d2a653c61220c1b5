"""Menus, their metrics, and a user's own scenario that has them."""

import math

import pytest

import twin
from twin.tasks.menu_scoring import menu_metrics
from twin.tasks.menus import MenuWalk

LAST = ("tray", "plate", "cancel")
OWN = """
import twin

class Point(twin.ArmController):
    def plan(self):
        name = yield from self.decision()
        if name == "wave":
            yield from self.move_to((0.5, 0.1, 0.2))

class Pointing(twin.Scenario):
    paradigm, needs, controller = "menus", "arm", Point

    def menus(self):
        return [["ball", "wave", "cancel"]]

    def layout(self, rng):
        return {"ball": twin.Thing((0.5, 0), (0.05,) * 3, (1, 0, 0), shape="ball")}

    def intent(self, state):
        return "wave"

    def success(self, intent, state):
        return (state.tool[1] > 0.09) == (intent == "wave")
"""


def walk_of(names, slots=()):
    walk = MenuWalk((tuple(names), LAST), slots, ["cancel"])
    # The last one named stands furthest left.
    walk.places = {name: (1 - i / 11, 0.5) for i, name in enumerate([*names, *LAST[:2]])}
    return walk


@pytest.mark.parametrize("count", range(2, 9))
def test_halving_reaches_every_option_in_the_fewest_steps(count):
    names = "abcdefgh"[:count]
    for name in names:
        walk, steps = walk_of(names), 0
        while not walk.chosen:
            left, right = (
                [o.place[0] for o in walk.offers if o.slot == s] for s in ("left", "right")
            )
            assert max(left) < min(right)
            walk.take(walk.slot_for(name))
            steps += 1
        assert walk.chosen == [name] and steps <= math.ceil(math.log2(count))
        assert {offer.name for offer in walk.offers} == set(LAST)


def test_halving_ends_only_at_a_second_rest_in_a_row():
    walk = walk_of("abcdefgh")
    for slot in ("rest", "left", "rest"):
        walk.take(slot)
    assert [offer.name for offer in walk.offers] == list("hgfe")
    walk.take("rest")
    assert walk.abandoned


def test_what_the_camera_missed_is_not_offered_and_the_others_keep_their_slots():
    walk = walk_of("abc", ("13", "17", "21"))
    del walk.places["b"]
    assert [(offer.name, offer.slot) for offer in walk.offers] == [("a", "13"), ("c", "21")]
    assert walk.slot_for("b") == "rest"
    walk.take("17")
    assert walk.abandoned and not walk.chosen and not walk.offers


@pytest.mark.parametrize(
    ("slot", "complete"), [("2", True), ("3", False), ("4", False), (None, False)]
)
def test_only_a_place_completes_the_task(slot, complete):
    walk = walk_of("abcd", "1234")
    walk.take("4")
    assert not walk.over and [offer.button for offer in walk.offers] == [False, False, True]
    walk.take(slot)
    assert walk.over and walk.complete == complete


def row(*answers, robot=0.0, wrong=False):
    selections = [
        {"intended": meant, "decoded": read, "options": options, "seconds": seconds}
        for (meant, read, seconds), options in zip(answers, (8, 4), strict=False)
    ]
    seconds = sum(each["seconds"] for each in selections)
    costs = {"tries": len(answers), "decision_seconds": seconds, "seconds": seconds + robot}
    return selections[0] | costs | {"selections": selections, "wrong_move": wrong}


def test_the_metrics_by_hand():
    metrics = menu_metrics(
        [
            row(("cup", "cup", 4), ("tray", "tray", 2), robot=30),
            row(("can", "rest", 24)),
            row(("rest", "rest", 100)),
            row(("rest", "cup", 15), ("rest", "tray", 5), robot=30, wrong=True),
        ]
    )
    assert metrics == pytest.approx(
        {
            "chance": 1 / 9,
            "tries_per_task": 1.5,
            "seconds_per_task": 30,
            "seconds_per_selection": 10,
            "selection_bits_per_minute": 10,
            "bits_per_minute": 5,
            "gave_up": 0.5,
            "wrong_moves": 0.25,
            "unwanted_actions_per_minute": 0.5,
            "unwanted_selections_per_minute": 1,
        }
    )


def test_guesses_carry_no_bits():
    guesses = [row(("a", name, 3)) for name in "abcdefgh"]
    assert menu_metrics(guesses)["selection_bits_per_minute"] == 0


def run(tmp_path, text, **settings):
    (tmp_path / "own.py").write_text(text)
    brief = {"decoder": "oracle", "trials": 1, "report": False, "task.baseline": 0}
    return twin.run_scenario(str(tmp_path / "own.py"), out=tmp_path / "run", **brief, **settings)


def test_a_scenario_file_has_menus_with_buttons(tmp_path):
    (trial,) = run(tmp_path, OWN, paradigm="p300").trials
    assert (trial["decoded_task"], trial["success"]) == ("wave", True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('[["ball", "wave", "cancel"]]', '["ball", "wave"]', "1 to 3 lists"),
        ('"ball", "wave", "cancel"', '"wave"', "2 to 8 different"),
        ('"cancel"', '"rest"', "No option is called rest"),
        ('"cancel"', '"a/b"', "holds a /"),
        ('return "wave"', 'return "wove"', "intent.. gave 'wove'"),
    ],
)
def test_a_mistake_in_the_menus_is_named(tmp_path, old, new, message):
    with pytest.raises(twin.TwinError, match=message):
        run(tmp_path, OWN.replace(old, new))
