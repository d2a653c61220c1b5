import pytest

from twin.tasks.costs import bits_per_choice, cost_metrics

CLASSES = ("left", "right", "rest")


def row(intended, decoded):
    times = {"tries": 2, "decision_seconds": 15, "seconds": 20}
    return {"intended": intended, "decoded": decoded, "executed": decoded is not None, **times}


@pytest.mark.parametrize(
    ("accuracy", "classes", "bits"), [(1, 4, 2), (0.9, 2, 0.531), (0.8, 3, 0.663), (0.2, 2, 0)]
)
def test_bits_by_wolpaws_formula(accuracy, classes, bits):
    assert bits_per_choice(accuracy, classes) == pytest.approx(bits, abs=1e-3)


def test_doing_nothing_is_no_wrong_move_and_giving_up_carries_no_information():
    rows = [row("left", "left")] * 8 + [row("left", "rest"), row("rest", "right")]
    assert cost_metrics([*rows, row("rest", None), row("left", None)], CLASSES) == pytest.approx(
        {
            "tries_per_task": 2,
            "seconds_per_task": 20,
            "bits_per_minute": 10 * 0.663 / 4,
            "gave_up": 2 / 12,
            "wrong_moves": 1 / 12,
            "unwanted_actions_per_minute": 2,
        },
        abs=1e-3,
    )


def test_no_trials_give_no_figures():
    assert set(cost_metrics([], CLASSES).values()) == {None}
