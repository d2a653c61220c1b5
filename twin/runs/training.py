"""A run's decoder: loaded or fitted, with what is known of it and what speaks against it."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from twin.decoding.factory import build_decoder
from twin.decoding.interface import Decoder
from twin.decoding.storage import save_decoder
from twin.eeg.recording import Recording
from twin.environment import TwinEnv
from twin.errors import TwinError
from twin.runs import assembly
from twin.runs.provenance import Provenance, StoredDecoder

if TYPE_CHECKING:
    from twin.runs.review import Review

_USUAL_REFRESH, _MOST_ADDED = 18, 30


class Training:
    _calibration: Recording

    def __init__(self, env: TwinEnv, warn: Callable[[str], None]) -> None:
        self._env, self._settings = env, env.settings
        self.decoder: Decoder | None = None
        """None stands for the oracle."""
        self.must_calibrate = assembly.needs_calibration(env.settings)
        self.stored: StoredDecoder | None = None
        """What is known of the decoder that was loaded."""
        self.doubts: list[str] = []
        """About the decoder at hand. They become the run's warnings when it is accepted."""
        self.spans: list[tuple[int, int]] = []
        """The samples of this run that it was fitted on."""
        self.trials_to_add = 0
        """How many more can join those. Recorded EEG would only repeat its trials."""
        self._provenance = Provenance()
        chosen = env.settings.decoder
        if env.settings.calibration.refresh and not chosen.load:
            raise TwinError("calibration.refresh adds to an earlier run: name it in decoder.load.")
        if chosen.name == "oracle":
            return
        self.decoder, self._synthetic = assembly.open_decoder(env)
        if chosen.load:
            self._look_at(StoredDecoder.read(chosen.load))
        if self._synthetic and not env.eeg.synthetic:
            warn(
                "The decoder was trained on synthetic EEG, and this EEG is a person's. Expect no "
                "better than chance: calibrate on that person."
            )
        if env.rig.physical and not (self.must_calibrate or chosen.load):
            warn(
                "Without calibration nothing shows that this person can be decoded, so the robot "
                "may move at random. Try them with a simulated robot first."
            )

    def _look_at(self, stored: StoredDecoder) -> None:
        self._provenance = stored.provenance
        if self._settings.eeg.name != "run":  # A replay is meant to repeat what was, however good.
            self.stored = stored
            self.doubts = [*stored.of_somebody_else(self._settings), *stored.weaknesses()]

    def try_stored(self) -> None:
        """Cross-validate a stored decoder of which nothing is known, if it may be used as it is."""
        if self.decoder and self.stored and self.stored.is_untried and not self.must_calibrate:
            from twin.runs.review import review_stored

            self.stored.provenance.review = review_stored(self.decoder.settings, self._settings)
            self._look_at(self.stored)

    def plan(self, more: bool) -> tuple[int | None, list[Recording]]:
        """How many trials to record, if not the usual, and the earlier days' that they join."""
        load, refresh = self._settings.decoder.load, self._settings.calibration.refresh
        before = list(assembly.earlier_calibrations(load))[::-1] if load else []
        return self.trials_to_add if more else (refresh or _USUAL_REFRESH) if load else None, before

    def fit(
        self, before: Sequence[Recording], new: Recording, span: tuple[int, int], more: bool
    ) -> None:
        """If that fails, all is as it was."""
        assert self.decoder
        new = assembly.as_performed(self._env, new)
        calibration = self._calibration.followed_by(new) if more else new
        decoder = build_decoder(self.decoder.settings)
        decoder.fit([*before, calibration], assembly.mental_tasks(self._env))
        self.adopt(decoder, any(each.synthetic for each in (*before, calibration)))
        self._calibration, self.spans = calibration, [*(self.spans if more else ()), span]
        if not (more or self._env.eeg.recordings):
            self.trials_to_add = min(len(new.events), _MOST_ADDED)

    def adopt(self, decoder: Decoder, synthetic: bool) -> None:
        """One that was fitted just now. A stored one's trials are behind it too."""
        self.decoder, self._synthetic, self.must_calibrate = decoder, synthetic, False
        self.doubts = self.stored.of_somebody_else(self._settings) if self.stored else []
        self._provenance = Provenance.of(self._settings)

    def review(self) -> "Review":
        from twin.runs.review import review_calibration

        assert self.decoder
        found = review_calibration(self._calibration, self.decoder.settings, self._settings)
        self._provenance.review, self.doubts = found.score, [*found.warnings, *self.doubts]
        return found

    def save(self, folder: Path) -> None:
        if self.decoder:
            save_decoder(self.decoder, folder, self._synthetic)
            self._provenance.save(folder)
