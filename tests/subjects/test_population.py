import numpy as np
import pytest

from tests.support.subjects import play, virtual
from twin.eeg.source import Activity
from twin.subjects.population import draw_person


def test_the_trained_people_are_the_released_ones():
    person, traits = draw_person("trained", 7)
    assert person == (1, 7)
    assert (traits.imagery, traits.readiness, traits.pops) == pytest.approx(
        (6.326038071140626, 14.12703693403577, 0.27150640992229763), rel=1e-12
    )


@pytest.mark.parametrize("first", [0, 12, 10**30])
def test_any_dozen_novices_stand_for_them_all(first):
    def contrasts(population, numbers):
        people = [draw_person(population, number)[1] for number in numbers]
        return np.array([each.imagery * each.laterality for each in people])

    dozen, everyone = (contrasts("novice", range(first, first + count)) for count in (12, 300))
    assert dozen.mean() == pytest.approx(everyone.mean(), rel=0.25)
    assert dozen.min() == 0
    assert everyone.mean() < 0.9 * contrasts("trained", range(300)).mean()


def test_a_novice_with_no_control_gives_no_direction_away():
    people = [draw_person("novice", number)[1] for number in range(40)]
    assert {each.tuning for each in people if each.imagery == 0} == {0}
    tuned = [each.readiness * each.tuning for each in people if each.imagery]
    assert max(tuned) > 4 * min(tuned)


def test_the_population_chooses_among_numbered_subjects_alone(caplog):
    def samples(name, population):
        return play(virtual(name, population=population), (1, Activity()))

    assert not np.allclose(samples(1, "trained"), samples(1, "novice"))
    assert not caplog.text
    assert np.array_equal(samples("good", "trained"), samples("good", "novice"))
    assert "applies only to subject=0,1" in caplog.text
