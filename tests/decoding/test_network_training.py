import numpy as np
import pytest

torch = pytest.importorskip("torch")

from twin.decoding.training.networks import Plan, freeze_all_but, probabilities, train  # noqa: E402
from twin.decoding.training.pytorch import load_arrays, nn, seeded, to_arrays  # noqa: E402  # noqa: E402
from twin.errors import TwinError  # noqa: E402


def network(outputs=3):
    with seeded(0):
        return nn.Sequential(
            nn.Linear(4, 8), nn.BatchNorm1d(8), nn.ReLU(), nn.Dropout(0.2), nn.Linear(8, outputs)
        )


def blobs(seed, classes=3, gap=4.0):
    targets = np.arange(60) % classes
    return np.random.default_rng(seed).normal(size=(60, 4)) + gap * np.eye(4)[targets], targets


def same_weights(one, other):
    first, second = to_arrays(one), to_arrays(other)
    return all(np.array_equal(first[name], second[name]) for name in first)


@pytest.mark.parametrize(("classes", "outputs"), [(2, 1), (3, 3)])
def test_it_learns_and_its_arrays_give_the_same_network(classes, outputs):
    trained, copy = network(outputs), network(outputs).eval()
    train(trained, blobs(0, classes), None, Plan(15, learning_rate=0.03))
    inputs, targets = blobs(1, classes)
    assert np.mean(probabilities(trained, inputs).argmax(axis=1) == targets) > 0.9
    load_arrays(copy, to_arrays(trained))
    assert np.array_equal(probabilities(copy, inputs), probabilities(trained, inputs))
    with pytest.raises(ValueError, match="another shape"):
        load_arrays(network(2), to_arrays(trained))


def test_early_stopping_keeps_the_best_epoch():
    stopped, short = network(), network()
    noise = blobs(0, gap=0)
    history = train(stopped, noise, blobs(1, gap=0), Plan(200, learning_rate=0.05, patience=3))
    assert history.epochs == history.best_epoch + 3 < 200
    train(short, noise, None, Plan(history.best_epoch, learning_rate=0.05))
    assert same_weights(stopped, short)


def test_a_resumed_training_equals_an_unbroken_one(tmp_path):
    path, whole, resumed, steps = tmp_path / "checkpoint.npz", network(), network(), []
    train(whole, blobs(0), blobs(1), Plan(6, weight_decay=0.01))
    train(network(), blobs(0), blobs(1), Plan(4, weight_decay=0.01), checkpoint=path)
    plan = Plan(6, weight_decay=0.01)
    train(resumed, blobs(0), blobs(1), plan, checkpoint=path, after_step=lambda: steps.append(1))
    assert same_weights(whole, resumed)
    assert len(steps) == 2 * 2


def test_a_foreign_or_damaged_checkpoint_is_not_resumed(tmp_path, caplog):
    path = tmp_path / "checkpoint.npz"
    train(network(), blobs(0), None, Plan(3), checkpoint=path)
    assert train(network(), blobs(1), None, Plan(1), checkpoint=path).epochs == 1
    assert "afresh" in caplog.text
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(TwinError, match="damaged"):
        train(network(), blobs(1), None, Plan(1), checkpoint=path)


def test_frozen_parts_keep_their_weights_and_statistics():
    tuned, before = network(), to_arrays(network())
    freeze_all_but(tuned, [tuned[4]])
    train(tuned, blobs(0), None, Plan(2, weight_decay=0.1))
    after = to_arrays(tuned)
    changed = {name for name in after if not np.array_equal(after[name], before[name])}
    assert changed == {"network.4.weight", "network.4.bias"}
