"""ATCNet (Altaheri, Muhammad and Alsulaiman), in the sizes of An and colleagues."""

from dataclasses import dataclass

import numpy as np

from twin.decoding.models.atcnet.branches import FILTERS, Attention, Dropout, Linear, temporal_block
from twin.decoding.training.pytorch import nn, torch

TEMPORAL_FILTERS, DEPTH = 8, 2
MAPS = TEMPORAL_FILTERS * DEPTH
_MIXING_KERNEL = 16
_PAPER_SFREQ = 250
# Centre and width in Hz of the band that each temporal filter passes before training.
_FIRST_BANDS = ((9, 2), (11, 2), (11, 3), (13, 2), (16, 6), (20, 4), (22, 4), (26, 4))


@dataclass(frozen=True)
class Sizes:
    """The paper's for 7 s at 250 Hz. Otherwise filters and pools last as long as there."""

    channels: int
    samples: int
    classes: int
    sfreq: float

    @property
    def kernel(self) -> int:
        return max(1, min(round(266 * self.sfreq / _PAPER_SFREQ), self.samples))

    @property
    def pools(self) -> tuple[int, int]:
        first = max(1, min(round(8 * self.sfreq / _PAPER_SFREQ), self.samples // 2))
        return first, min(7, self.samples // first // 2)

    @property
    def steps(self) -> int:
        return self.samples // self.pools[0] // self.pools[1]

    @property
    def windows(self) -> int:
        return self.steps // 2

    @property
    def window_steps(self) -> int:
        return self.steps - self.windows + 1


class ConvolutionBlock(nn.Module):
    """Batch × channels × samples in, batch × maps × steps out."""

    def __init__(self, sizes: Sizes) -> None:
        super().__init__()
        self.temporal = nn.Parameter(_band_passes(sizes.kernel, sizes.sfreq))
        self.spatial = nn.Parameter(torch.randn(MAPS, sizes.channels) * 0.1)
        self.rest = nn.Sequential(
            nn.BatchNorm1d(MAPS),
            nn.ELU(),
            _Pool(sizes.pools[0]),
            Dropout(),
            nn.ZeroPad1d((_MIXING_KERNEL // 2 - 1, _MIXING_KERNEL // 2)),
            nn.Conv1d(MAPS, MAPS, _MIXING_KERNEL, bias=False),
            nn.BatchNorm1d(MAPS),
            nn.ELU(),
            _Pool(sizes.pools[1]),
            Dropout(),
        )

    def filtered(self, x: "torch.Tensor") -> "torch.Tensor":
        """The temporal convolution of each channel, then the depthwise one across channels.

        Both are linear, so the channels are mixed first, which leaves 16 signals to filter and
        not 128. A batch norm between the two would be undone by the one that follows.
        """
        samples, kernel = x.shape[2], self.temporal.shape[1]
        length = 1 << (samples + kernel - 2).bit_length()
        response = torch.fft.rfft(self.temporal.flip(1), length).repeat_interleave(DEPTH, dim=0)
        spectra = torch.view_as_real(torch.fft.rfft(x, length)).flatten(2)
        mixed = torch.bmm(self.spatial.expand(len(x), -1, -1), spectra).unflatten(2, (-1, 2))
        full: torch.Tensor = torch.fft.irfft(torch.view_as_complex(mixed) * response, length)
        return full.narrow(2, kernel // 2, samples).contiguous()

    def forward(self, x: "torch.Tensor") -> "torch.Tensor":
        maps: torch.Tensor = self.rest(self.filtered(x))
        return maps


class ATCNet(nn.Module):
    """Batch × channels × samples in, batch × classes logits out."""

    def __init__(self, sizes: Sizes) -> None:
        super().__init__()
        self.sizes = sizes
        self.convolution = ConvolutionBlock(sizes)
        self.attention = Attention(sizes.windows, MAPS)
        self.temporal = temporal_block(sizes.windows, MAPS)
        self.last = Linear(sizes.windows, FILTERS, sizes.classes)

    def forward(self, x: "torch.Tensor") -> "torch.Tensor":
        maps = self.convolution(x)
        windows = maps.unfold(2, self.sizes.window_steps, 1).permute(2, 1, 3, 0).contiguous()
        logits: torch.Tensor = self.last(self.temporal(self.attention(windows))[:, :, -1])
        return logits.mean(dim=0).T

    def constrain(self) -> None:
        """Keep each spatial filter's norm at most 1."""
        self.convolution.spatial.renorm_(2, 0, 1.0)


class _Pool(nn.Module):
    """Average pooling that leaves over the oldest samples, never the newest."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.size = size

    def forward(self, x: "torch.Tensor") -> "torch.Tensor":
        return x[..., x.shape[2] % self.size :].reshape(*x.shape[:2], -1, self.size).mean(dim=3)


def _band_passes(kernel: int, sfreq: float) -> "torch.Tensor":
    """Gabor filters over mu and beta, which a few minutes of EEG are too little to find."""
    seconds = (np.arange(kernel) - (kernel - 1) // 2) / sfreq
    centres, widths = 2 * np.pi * np.array(_FIRST_BANDS).T[..., None]
    filters = np.cos(centres * seconds) * np.exp(-((widths * seconds) ** 2) / 2)
    # Tails near zero would become subnormal numbers, on which processors are slow.
    filters = filters.round(6)
    return torch.tensor(filters / np.linalg.norm(filters, axis=1, keepdims=True)).float()
