"""`decoder=atcnet`: trained from scratch, or fine-tuned from a stored one."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.decoding.interface import Prediction, State
from twin.decoding.models.atcnet.examples import Cut, Windows, balance, cut_windows, hold_out
from twin.decoding.models.atcnet.high_pass import HighPass, high_pass_taps
from twin.decoding.models.atcnet.network import ATCNet, Sizes
from twin.decoding.models.settings import ATCNetSettings
from twin.decoding.models.windowed import WindowedDecoder
from twin.decoding.storage import load_decoder
from twin.decoding.training.networks import Plan, freeze_all_but, probabilities, train
from twin.decoding.training.pytorch import load_arrays, seeded, to_arrays
from twin.decoding.trials import common_channels, conform, require_trials
from twin.eeg.montage import channel_key
from twin.eeg.recording import Recording
from twin.errors import TwinError

logger = logging.getLogger(__name__)

FINE_TUNING = Plan(15, batch_size=32, learning_rate=1e-3, weight_decay=5e-4, balanced=True)
# The paper gives no rate for pre-training. At fine-tuning's, it takes twice the epochs.
FROM_SCRATCH = replace(FINE_TUNING, epochs=30, learning_rate=4e-3)
# In a channel's usual spreads. It keeps an electrode pop out of the batch-norm statistics.
_LARGEST_INPUT = 10.0


class ATCNetDecoder(WindowedDecoder):
    settings: ATCNetSettings  # type: ignore[assignment]
    network: ATCNet
    _base: "ATCNetDecoder | None"

    def __init__(self, settings: ATCNetSettings) -> None:
        self.settings = settings
        self._checkpoint = Path(settings.checkpoint) if settings.checkpoint else None
        # Loaded now, so that a wrong folder costs nobody a calibration.
        self._base, self._base_synthetic = (
            _load_pretrained(settings.pretrained) if settings.pretrained else (None, False)
        )

    def fit(self, recordings: Sequence[Recording], classes: Sequence[str]) -> None:
        if self._base:
            self._fine_tune(self._base, recordings, classes)
        else:
            super().fit(recordings, classes)
        # Once stored, it must load without the files that it was trained from.
        self.settings = self.settings.model_copy(update={"pretrained": None, "checkpoint": None})

    def _learn(self, parts: list[Recording]) -> None:
        self.model["taps"] = high_pass_taps(self.sfreq)
        self.model["spreads"] = self._spreads(parts)
        epochs = self.settings.epochs or FROM_SCRATCH.epochs
        plan = replace(FROM_SCRATCH, epochs=epochs, patience=max(8, epochs // 10))
        cuts = hold_out(self._cuts(parts), self.model["window"])
        self._train(self._new_network(), parts, *cuts, plan, "Training ATCNet")

    def _fine_tune(
        self, base: "ATCNetDecoder", recordings: Sequence[Recording], classes: Sequence[str]
    ) -> None:
        _check_fits(base, recordings, classes)
        if self._base_synthetic and not all(each.synthetic for each in recordings):
            logger.warning("The network was pre-trained on synthetic EEG, and this is a person's.")
        self.classes, self.channels, self.sfreq = tuple(classes), base.channels, base.sfreq
        self.model = base.state()
        rows = [base.classes.index(name) for name in classes]
        for key in ("network.last.weight", "network.last.bias"):
            self.model[key] = self.model[key][:, rows]
        network = self._new_network()
        load_arrays(network, self.model)
        freeze_all_but(network, [network.convolution, network.last])
        parts = conform(recordings, self.channels, self.sfreq)
        plan = replace(FINE_TUNING, epochs=self.settings.epochs or FINE_TUNING.epochs)
        self._train(network, parts, self._cuts(parts), [], plan, "Fine-tuning ATCNet")
        self.restore(self.model)

    def _cuts(self, parts: list[Recording]) -> list[Cut]:
        cuts = cut_windows(parts, self.classes, self.model["window"])
        trials = {(cut.part, cut.trial): self.classes[cut.target] for cut in cuts}
        require_trials(list(trials.values()), self.classes)
        return cuts

    def _train(
        self,
        network: ATCNet,
        parts: list[Recording],
        training: list[Cut],
        validation: list[Cut],
        plan: Plan,
        label: str,
    ) -> None:
        signals, length = self._signals_of(parts), self.model["window"]
        history = train(
            network,
            Windows(signals, balance(training), length).examples(),
            Windows(signals, validation, length).examples() if validation else None,
            plan,
            checkpoint=self._checkpoint,
            after_step=network.constrain,
            label=label,
        )
        self.model |= to_arrays(network) | vars(history)

    def _spreads(self, parts: list[Recording]) -> Floats:
        """Each channel's standard deviation, from its median size so that artifacts don't count."""
        sizes = np.hstack([abs(self._new_bank().process(part.data)[0, :, ::7]) for part in parts])
        return np.asarray(np.maximum(np.median(sizes, axis=1, keepdims=True) / 0.6745, 0.01))

    def _signals_of(self, parts: Sequence[Recording]) -> list[np.ndarray]:
        return [self._scaled(self._new_bank().process(part.data)[0]) for part in parts]

    def _scaled(self, filtered: Floats) -> np.ndarray:
        scaled = np.clip(filtered / self.model["spreads"], -_LARGEST_INPUT, _LARGEST_INPUT)
        return np.asarray(scaled, np.float32)

    def _new_bank(self) -> HighPass:
        return HighPass(self.model["taps"])

    def _new_network(self) -> ATCNet:
        sizes = Sizes(len(self.channels), self.model["window"], len(self.classes), self.sfreq)
        with seeded(0):
            return ATCNet(sizes)

    def restore(self, state: State) -> None:
        super().restore(state)
        self.network = self._new_network().eval()
        load_arrays(self.network, self.model)
        # PyTorch prepares its kernels at the first call, which must not fall into a trial.
        self._predict(np.zeros((1, len(self.channels), self._window)), 0, self._window)

    def _predict(self, window: Floats, start: int, end: int) -> Prediction:
        return Prediction(start, end, probabilities(self.network, self._scaled(window))[0])

    def predict_batch(self, parts: Sequence[Recording], cuts: Sequence[Cut]) -> Floats:
        """Windows × classes: what `update` gives for these windows, several times as quickly."""
        windows = Windows(self._signals_of(parts), cuts, self._window)
        return probabilities(self.network, windows)


def _load_pretrained(folder: str) -> tuple[ATCNetDecoder, bool]:
    fix = "Make one with: twin evaluate --analysis pretrain out=FOLDER"
    if not any(Path(folder, inner, "decoder.json").is_file() for inner in ("", "decoder")):
        raise TwinError(f"decoder.pretrained={folder} holds no stored decoder. {fix}")
    decoder, synthetic = load_decoder(folder)
    if not isinstance(decoder, ATCNetDecoder):
        name = decoder.settings.name
        raise TwinError(f"decoder.pretrained={folder} holds a {name} decoder, no ATCNet. {fix}")
    return decoder, synthetic


def _check_fits(
    base: ATCNetDecoder, recordings: Sequence[Recording], classes: Sequence[str]
) -> None:
    if unknown := [name for name in classes if name not in base.classes]:
        raise TwinError(
            f"The pre-trained network knows {', '.join(base.classes)}, and not {unknown[0]!r}. "
            "Check eeg.labels, or pre-train on these classes."
        )
    present = {channel_key(name) for name in common_channels(recordings)}
    if lacking := [name for name in base.channels if channel_key(name) not in present]:
        raise TwinError(
            f"The pre-trained network needs {', '.join(lacking)}, which this EEG lacks. "
            "Use the cap that it was trained on, or pre-train with decoder.channels set."
        )
