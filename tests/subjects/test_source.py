import numpy as np
import pytest
from scipy import signal

from tests.support.subjects import CLEAN, SILENT, cued_run, play, virtual
from twin.eeg.source import Activity, Movement
from twin.errors import TwinError
from twin.subjects.measures import Portrait, filtered
from twin.subjects.population import draw_person

IDLE = Activity()


def row(source, name):
    return source.channels.index(name)


@pytest.mark.parametrize("seed", range(3))
def test_how_reads_are_cut_changes_nothing(seed):
    def activity(at):
        if 800 <= at < 1500:
            aim = 0.0 if at < 1250 else 2.0
            return Activity(movement=Movement("left", (1200 - at) / 160, 1.0, aim))
        return Activity("right", "right") if 100 <= at < 650 else IDLE

    def read(cuts):
        source, edges = virtual(muscle=30, pops=30), sorted({0, 100, 650, 800, 1250, 1500, *cuts})
        pairs = zip(edges, [*edges[1:], 2000], strict=True)
        return np.hstack([source.read(b - a, activity(a)).samples for a, b in pairs])

    assert np.array_equal(read([]), read(np.random.default_rng(seed).integers(1, 2000, 300)))


def test_a_reset_repeats_its_seed_and_no_other():
    source, seed = virtual(), np.random.SeedSequence(5)
    takes = []
    for each in (seed, seed, np.random.SeedSequence(6)):
        source.reset(each)
        takes.append(play(source, (3, Activity("left", "left"))))
    assert np.array_equal(takes[0], takes[1])
    assert not np.allclose(takes[0], takes[2])


def test_nothing_in_a_blank_subject_depends_on_the_intent():
    def take(name, movement):
        script = [(2, IDLE), (4, Activity(name, name)), (4, Activity(movement=movement))]
        return play(virtual("blank"), *script * 3)

    resting = take("rest", None)
    assert np.array_equal(resting, take("left", Movement("left", 2, 1, 0.0)))
    assert np.array_equal(resting, take("feet", Movement("right", 1, 2, 3.0)))


@pytest.mark.parametrize(
    ("imagined", "most", "less"),
    [("left", "C4", "C3"), ("right", "C3", "C4"), ("feet", "Cz", "C3")],
)
def test_imagery_weakens_its_own_area_after_a_reaction_time_and_beta_rebounds(imagined, most, less):
    source, resting = (virtual(**SILENT | {"mu": 5, "beta": 4, "lapses": 0}) for _ in range(2))
    task = play(source, (2, IDLE), (6, Activity(imagined)), (3, IDLE))
    rest = play(resting, (11, IDLE))

    def ratio(name, start, end, band=(8, 30)):
        during = slice(int(160 * start), int(160 * end))
        one, other = (filtered(x[row(source, name)], 160, band)[during] for x in (task, rest))
        return one.var() / other.var()

    assert np.array_equal(task[:, : int(2.25 * 160)], rest[:, : int(2.25 * 160)])
    assert ratio(most, 3, 8) < min(0.5, ratio(less, 3, 8))
    assert ratio(most, 8.9, 9.6, (16, 30)) > 1.2


def test_a_lapse_looks_like_rest():
    lapsed, resting = (play(virtual(lapses=1), (4, Activity(name))) for name in ("left", "rest"))
    assert np.array_equal(lapsed, resting)


def reach(direction=None, hand="right"):
    source = virtual(**SILENT)
    return source, play(source, (5, Activity(movement=Movement(hand, 3, 1, direction))))


def test_the_readiness_potential_has_the_recorded_size_and_leans_to_the_opposite_side():
    source, wave = reach()
    at_cz = wave[row(source, "Cz"), [320, 400, 480, 640]]
    assert at_cz == pytest.approx([-2.6, -5.0, -14.0, -2.9], abs=0.9)
    assert wave[row(source, "C3"), 480] < wave[row(source, "C4"), 480] - 2


def test_direction_is_cosine_tuned_and_under_a_third_of_the_potential():
    plain = reach()[1]
    right, away = (reach(angle)[1] - plain for angle in (0.0, np.pi / 2))
    assert np.allclose(reach(1.0)[1] - plain, np.cos(1) * right + np.sin(1) * away)
    assert 3 < np.hypot(right, away).max() < np.abs(plain).max() / 3


def test_a_change_of_mind_shows_in_mid_reach():
    steps = [(3.1, Movement("right", 3, 1, 0.0)), (1.9, Movement("right", -0.1, 1, np.pi))]
    wave = play(virtual(**SILENT), *((s, Activity(movement=m)) for s, m in steps))
    assert np.allclose(wave[:, :500], reach(0.0)[1][:, :500])
    assert np.allclose(wave[:, 570:], reach(np.pi)[1][:, 570:])


def test_a_movement_that_is_called_off_leaves_nothing():
    planned = Activity(movement=Movement("left", 2))
    wave = play(virtual(**SILENT | {"motion": 10}), (1, planned), (3, IDLE))
    assert wave[:, :160].any()
    assert not wave[:, 220:].any()


def p300(source):
    wave = play(source, (0.8, Activity(cue="imagine")), (1, IDLE))[row(source, "Pz")]
    return wave.max(), wave.argmax() / source.sfreq


def test_effort_tires_and_rest_restores():
    source = virtual(**SILENT, fatigue=30, eeg={"channels": "Pz"})
    size, latency = p300(source)
    assert (size, latency) == pytest.approx((9, 0.33), rel=0.02)
    play(source, (30, Activity("left")), (0.1, IDLE))
    tired, (smaller, later) = source.describe()["fatigue"], p300(source)
    assert smaller < 0.7 * size
    assert later > latency + 0.05
    play(source, (30, Activity("rest")))
    assert 0 < source.describe()["fatigue"] < tired


def test_fatigue_weakens_imagery_unless_it_is_off():
    def power(fatigue):
        source = virtual(**SILENT | {"mu": 5}, fatigue=fatigue, lapses=0, eeg={"channels": "C3"})
        play(source, (30, Activity("left")))
        return play(source, (4, Activity("right")))[:, 160:].var(), source.describe()["fatigue"]

    (fresh, level), (tired, _) = power(0), power(100)
    assert level == 0
    assert tired > 1.5 * fresh


@pytest.mark.parametrize(("trait", "where"), [("blinks", "Fp"), ("muscle", ""), ("pops", "")])
def test_each_artifact_can_be_switched_on_alone(trait, where):
    assert not play(virtual(**SILENT), (10, IDLE)).any()
    source = virtual(**SILENT | {trait: 60})
    sizes = np.abs(play(source, (10, IDLE))).max(axis=1)
    assert sizes.max() > 30
    assert source.channels[sizes.argmax()].startswith(where)


def test_hum_has_its_frequency_and_size():
    hum = play(virtual(**SILENT | {"line": 5}, line_hz=60), (4, IDLE))
    hertz, power = signal.periodogram(hum[0], 160)
    assert hertz[power.argmax()] == 60
    assert hum.std() == pytest.approx(5, rel=0.15)


def test_the_eyes_follow_the_cue():
    source = virtual(**SILENT | {"gaze": 30}, p300=0)
    portrait = {}
    for side in ("left", "right"):
        wave = play(source, *[(0.8, Activity(cue=side)), (0.5, IDLE)] * 20)
        portrait[side] = (wave[row(source, "F8")] - wave[row(source, "F7")]).mean()
    assert portrait["left"] < -10 < 10 < portrait["right"]


def levels(source):
    return np.log(filtered(play(source, (60, IDLE)), 160, (13, 40)).var(axis=1))


def test_runs_drift_apart_and_days_differ():
    def change(drift):
        source = virtual(**CLEAN, drift=drift, variability=0)
        first = levels(source)
        source.begin_stage(calibrating=False)
        return np.abs(levels(source) - first).mean()

    assert change(2) > 2 * change(0)
    steady = CLEAN | {"drift": 0, "variability": 0}
    usual = levels(virtual(**steady))
    same_day, next_day = levels(virtual(seed=1, **steady)), levels(virtual(day=1, **steady))
    assert np.abs(next_day - usual).mean() > 1.5 * np.abs(same_day - usual).mean()


def test_the_typical_subject_lies_in_the_range_of_real_people():
    real = [
        *((6, 19), (14, 85), (0.8, 1.5), (0, 15), (0.65, 0.8), (-0.18, 0.5), (8, 29)),
        *((-40, 19), (-34, 10), (2.4, 3.4)),
    ]
    sources = (virtual("typical", seed, {"montage": "physionet64"}) for seed in range(3))
    figures = Portrait([cued_run(source, 24) for source in sources]).figures()
    for (name, value), (low, high) in zip(figures.items(), real, strict=True):
        assert low - (high - low) / 5 <= value <= high + (high - low) / 5, name


def test_the_population_has_people_with_no_control():
    depths = np.array([draw_person("trained", k)[1].imagery for k in range(200)])
    assert 0.05 < np.mean(depths == 0) < 0.2
    assert np.mean(depths > 6) > 0.1
    assert not np.allclose(play(virtual(1), (1, IDLE)), play(virtual(2), (1, IDLE)))


def test_any_cap_and_rate_will_do():
    named = virtual(eeg={"channels": "c3,T3,Fc5.", "sfreq": 512.5})
    assert named.channels == ("C3", "T7", "FC5")
    for source in (named, virtual(eeg={"montage": "GSN-HydroCel-32"})):
        assert 3 < np.median(play(source, (4, IDLE)).std(axis=1)) < 40


@pytest.mark.parametrize(
    ("name", "eeg", "message"),
    [
        ("typcal", {}, "Did you mean 'typical'"),
        ("absent.yaml", {}, "no file absent.yaml"),
        ("good", {"channels": "C3,Q9"}, "no place for Q9"),
        ("good", {"channels": "T3,T7"}, "T7 twice"),
        ("good", {"sfreq": 10}, "eeg.sfreq"),
    ],
)
def test_bad_settings_are_named(name, eeg, message):
    with pytest.raises(TwinError, match=message):
        virtual(name, eeg=eeg)
