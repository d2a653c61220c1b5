"""The network's sizes, its fast paths against PyTorch's own layers, and its filter."""

import numpy as np
import pytest
from scipy import signal

torch = pytest.importorskip("torch")

from twin.decoding.models.atcnet import branches  # noqa: E402
from twin.decoding.models.atcnet.high_pass import HighPass, high_pass_taps  # noqa: E402
from twin.decoding.models.atcnet.network import ATCNet, ConvolutionBlock, Sizes  # noqa: E402
from twin.decoding.training.pytorch import seeded  # noqa: E402

PAPER = Sizes(channels=16, samples=1750, classes=4, sfreq=250)
functional = torch.nn.functional


@pytest.fixture(autouse=True)
def _seed():
    with seeded(0):
        yield


def test_the_sizes_are_the_papers():
    network = ATCNet(PAPER)
    assert network.convolution.temporal.shape == (8, 266)
    assert (PAPER.pools, PAPER.windows, PAPER.window_steps) == ((8, 7), 15, 17)
    assert network.convolution(torch.randn(2, 16, 1750)).shape == (2, 16, 31)
    assert network.temporal(torch.randn(15, 16, 17, 2)).shape == (15, 12, 17, 2)
    assert not any(isinstance(part, torch.nn.LayerNorm) for part in network.modules())


@pytest.mark.parametrize(
    ("samples", "sfreq"), [(1750, 250), (656, 160), (16, 64), (2, 250), (999, 1000)]
)
def test_any_window_and_rate_give_logits(samples, sfreq):
    logits = ATCNet(Sizes(3, samples, 2, sfreq))(torch.randn(2, 3, samples))
    assert logits.shape == (2, 2)
    assert logits.isfinite().all()


@pytest.mark.parametrize("sfreq", [250, 128, 126])
def test_the_first_convolutions_equal_pytorchs(sfreq):
    block, x = ConvolutionBlock(Sizes(3, 400, 2, sfreq)), torch.randn(2, 3, 400)
    block.temporal.data.normal_(0, 0.1)
    kernel = block.temporal.shape[1]
    padded = functional.pad(x[:, None], ((kernel - 1) // 2, kernel // 2))
    temporal = functional.conv2d(padded, block.temporal[:, None, None])
    expected = functional.conv2d(temporal, block.spatial[:, None, :, None], groups=8)
    torch.testing.assert_close(block.filtered(x), expected[:, :, 0], atol=1e-5, rtol=1e-4)


def test_each_branchs_attention_equals_pytorchs():
    ours, x = branches.Attention(3, 16).eval(), torch.randn(3, 16, 17, 2)
    stock = torch.nn.MultiheadAttention(16, 2).eval()
    for branch in range(3):
        stock.in_proj_weight.data = ours.project.weight[branch]
        stock.out_proj.weight.data = ours.merge.weight[branch]
        steps = x[branch].permute(1, 2, 0)
        expected = steps + stock(steps, steps, steps)[0]
        torch.testing.assert_close(ours(x)[branch].permute(1, 2, 0), expected)


def test_each_branchs_convolution_equals_pytorchs():
    ours, x = branches.CausalConvolution(3, 5, dilation=4).eval(), torch.randn(3, 5, 17, 2)
    for branch in range(3):
        weight = ours.taps.weight[branch].view(12, 3, 5).mT
        padded = functional.pad(x[branch].permute(2, 0, 1), (8, 0))
        expected = functional.elu(functional.conv1d(padded, weight, dilation=4))
        torch.testing.assert_close(ours(x)[branch].permute(2, 0, 1), expected, atol=1e-4, rtol=0)


def test_the_temporal_block_sees_29_steps_and_none_ahead():
    x = torch.randn(1, 16, 50, 1, requires_grad=True)
    branches.temporal_block(1, 16).eval()(x)[0, :, 40].sum().backward()
    assert x.grad.abs().sum(dim=(0, 1, 3)).nonzero().ravel().tolist() == list(range(12, 41))


def test_dropout_drops_three_tenths_and_keeps_the_mean():
    dropped = branches.Dropout()(torch.ones(5001, 8))
    assert (dropped == 0).float().mean(dim=0).numpy() == pytest.approx(0.3, abs=0.03)
    assert float(dropped.mean()) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("sfreq", [128, 160, 250, 1000])
def test_the_high_pass_stops_offsets_and_passes_rhythms(sfreq):
    _, response = signal.freqz(high_pass_taps(sfreq), worN=[0, 0.2, 10, 20, 30], fs=sfreq)
    assert abs(response[0]) < 1e-12
    assert abs(response[1]) < 0.02
    assert abs(response[2:]) == pytest.approx(1, abs=0.15)


def test_the_high_pass_equals_scipys_however_it_is_chunked():
    rng, taps = np.random.default_rng(0), high_pass_taps(250)
    assert len(taps) == 65
    data, stream = rng.normal(size=(2, 600)) + 3e5, HighPass(taps)
    chunks = np.split(data, np.sort(rng.integers(0, 600, 80)), axis=1)
    filtered = np.hstack([stream.process(chunk)[0] for chunk in chunks])
    assert filtered == pytest.approx(signal.lfilter(taps, 1, data - data[:, :1]), abs=1e-7)
