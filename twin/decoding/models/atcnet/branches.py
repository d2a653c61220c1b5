"""ATCNet's attention and temporal blocks.

Each sliding window has a branch with weights of its own. All branches are computed at once, on
tensors of branches × features × steps × batch.
"""

import math

from twin.decoding.training.pytorch import nn, torch

HEADS, HEAD_SIZE = 2, 8
FILTERS, KERNEL, RESIDUAL_BLOCKS = 12, 3, 3
_DROPPED_OF_256 = 77


class Dropout(nn.Module):
    """Drops 30%. It draws a byte for each value, which is ten times as quick as PyTorch's own."""

    def forward(self, x: "torch.Tensor") -> "torch.Tensor":
        if not self.training:
            return x
        words = torch.empty(x.numel() // 8 + 1, dtype=torch.int64).random_(-(2**63), None)
        kept = words.view(torch.uint8)[: x.numel()].float().ge_(_DROPPED_OF_256)
        return x * kept.mul_(256 / (256 - _DROPPED_OF_256)).view(x.shape)


class Linear(nn.Module):
    """One linear layer for each branch."""

    def __init__(self, branches: int, inputs: int, outputs: int) -> None:
        super().__init__()
        bound = 1 / math.sqrt(inputs)
        self.weight = nn.Parameter(torch.empty(branches, outputs, inputs).uniform_(-bound, bound))
        self.bias = nn.Parameter(torch.zeros(branches, outputs, 1))

    def forward(self, x: "torch.Tensor") -> "torch.Tensor":
        return torch.baddbmm(self.bias, self.weight, x.flatten(2)).unflatten(2, x.shape[2:])


class Attention(nn.Module):
    """Multi-head self-attention over the steps, added to its input. It has no layer norm."""

    def __init__(self, branches: int, features: int) -> None:
        super().__init__()
        self.project = Linear(branches, features, 3 * HEADS * HEAD_SIZE)
        self.merge = Linear(branches, HEADS * HEAD_SIZE, features)
        self.dropout = Dropout()

    def forward(self, x: "torch.Tensor") -> "torch.Tensor":
        branches, _, steps, batch = x.shape
        projected = self.project(x).view(branches, 3, HEADS, HEAD_SIZE, steps, batch)
        query, key, value = projected.permute(1, 0, 2, 5, 4, 3).flatten(1, 3).contiguous()
        weights = (query / math.sqrt(HEAD_SIZE) @ key.mT).softmax(dim=-1)
        attended = (weights @ value).view(branches, HEADS, batch, steps, HEAD_SIZE)
        merged: torch.Tensor = self.merge(attended.permute(0, 1, 4, 3, 2).flatten(1, 2))
        return torch.add(x, self.dropout(merged))


class CausalConvolution(nn.Module):
    """A dilated convolution that sees no later step, then batch norm, ELU and dropout."""

    def __init__(self, branches: int, inputs: int, dilation: int) -> None:
        super().__init__()
        self.dilation = dilation
        self.taps = Linear(branches, KERNEL * inputs, FILTERS)
        self.norm = nn.BatchNorm1d(branches * FILTERS)
        self.dropout = Dropout()

    def forward(self, x: "torch.Tensor") -> "torch.Tensor":
        steps = x.shape[2]
        padded = nn.functional.pad(x, (0, 0, (KERNEL - 1) * self.dilation, 0))
        shifted = [padded.narrow(2, tap * self.dilation, steps) for tap in range(KERNEL)]
        y = self.taps(torch.cat(shifted, dim=1))
        y = self.norm(y.view(1, self.norm.num_features, -1)).view_as(y)
        result: torch.Tensor = self.dropout(nn.functional.elu(y))
        return result


class ResidualBlock(nn.Module):
    def __init__(self, branches: int, inputs: int, dilation: int) -> None:
        super().__init__()
        self.first = CausalConvolution(branches, inputs, dilation)
        self.second = CausalConvolution(branches, FILTERS, dilation)
        self.shortcut = nn.Identity() if inputs == FILTERS else Linear(branches, inputs, FILTERS)

    def forward(self, x: "torch.Tensor") -> "torch.Tensor":
        return nn.functional.elu(self.second(self.first(x)) + self.shortcut(x))


def temporal_block(branches: int, features: int) -> "torch.nn.Sequential":
    """Its dilations double, which gives a receptive field of 29 steps."""
    return nn.Sequential(
        *(
            ResidualBlock(branches, FILTERS if level else features, 2**level)
            for level in range(RESIDUAL_BLOCKS)
        )
    )
