"""The ways in which users write PyTorch modules, and get them wrong."""

import numpy as np
import pytest

from tests.support.decoding import accuracy, fitted, imagery, network
from twin.decoding.storage import load_decoder, save_decoder
from twin.errors import TwinError

torch = pytest.importorskip("torch")
nn = torch.nn


class Lazy(nn.Module):
    def __init__(self):
        super().__init__()
        self.last = nn.LazyLinear(1)

    def forward(self, windows):
        return self.last(windows.var(dim=2).log()).squeeze(1)


class AsInBraindecode(nn.Sequential):
    def __init__(self, n_chans=None, n_outputs=None, n_times=None, sfreq=None):
        assert (n_times, sfreq) == (256, 128)
        super().__init__(network(n_chans, n_outputs), nn.LogSoftmax(dim=1))


def softmaxed(n_channels, n_classes=9):
    return nn.Sequential(network(n_channels, n_classes), nn.Softmax(dim=1))


def with_defaults(n_channels=22, n_classes=4):
    return network(n_channels, n_classes)


def three_classes():
    return network(4, 3)


def other_cap():
    return network(22, 2)


def unknown_sizes(hidden):
    return network(4, 2)


INSTANCE = network(4, 2)


def trained(name):
    return fitted(f"{__name__}:{name}", imagery(0), hop=1, epochs=25, learning_rate=0.1)


@pytest.mark.parametrize(
    "name", ["Lazy", "AsInBraindecode", "softmaxed", "with_defaults", "INSTANCE"]
)
def test_it_is_trained_until_sure_and_stored_as_weights_alone(name, tmp_path):
    before = [each.clone() for each in INSTANCE.parameters()]
    decoder, test = trained(name), imagery(1, trials=6)
    assert all(map(torch.equal, before, INSTANCE.parameters()))
    save_decoder(decoder, tmp_path, synthetic=True)
    loaded = load_decoder(tmp_path, f"{__name__}:{name}")[0]
    assert accuracy(loaded, test) == 1
    assert max(each.probabilities.max() for each in loaded.update(test.data[:4, :800])) > 0.9
    with np.load(tmp_path / "arrays.npz", allow_pickle=False) as arrays:
        assert sum(each.size for each in arrays.values()) < 200
    with pytest.raises(TwinError, match="imports only what you name"):
        load_decoder(tmp_path)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("three_classes", r"shape \(3, 3\). It must give \(3, 2\)"),
        ("other_cap", "4 channels × 256 samples"),
        ("unknown_sizes", "being built.*hidden"),
    ],
)
def test_a_wrong_shape_is_named(name, message):
    with pytest.raises(TwinError, match=message):
        trained(name)


def test_weights_of_changed_code_are_refused(tmp_path, monkeypatch):
    save_decoder(trained("with_defaults"), tmp_path, synthetic=True)
    monkeypatch.setitem(globals(), "with_defaults", Lazy)
    with pytest.raises(TwinError, match="do not fit"):
        load_decoder(tmp_path, f"{__name__}:with_defaults")
