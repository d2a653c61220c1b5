"""Your own decoder: any PyTorch module. Run `python examples/own_network.py`."""

import torch
from torch import nn

import twin


class BandPowerNet(nn.Module):
    """Learns spatial filters, and reads the logarithm of their power."""

    def __init__(self, n_channels: int, n_classes: int) -> None:
        super().__init__()
        self.filters = nn.Conv1d(n_channels, 16, kernel_size=1, bias=False)
        self.read = nn.Sequential(nn.BatchNorm1d(16), nn.Dropout(0.25), nn.Linear(16, n_classes))

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        """Batch × channels × samples in, a logit for each class out."""
        return self.read(torch.log(self.filters(windows).square().mean(dim=2) + 1e-6))


def main(**settings: object) -> twin.RunResult:
    result = twin.run_scenario("pick_place", decoder="own_network:BandPowerNet", **settings)
    print(f"Accuracy {result.metrics['accuracy']:.0%} on synthetic EEG; see {result.folder}")
    return result


if __name__ == "__main__":
    main()
