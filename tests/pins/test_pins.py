import pytest

from tests.pins.pins import NEEDS_TORCH, PINS, compare


@pytest.mark.parametrize("name", PINS)
def test_seed_0_gives_the_pinned_trials(name, tmp_path):
    if name in NEEDS_TORCH:
        pytest.importorskip("torch")
    _, changes = compare(name, tmp_path / "run")
    advice = f"If this is meant, run: python -m tests.pins.pins {name}"
    assert not changes, "\n".join([*changes, advice])
