"""Live EEG from any board that BrainFlow reads."""

import contextlib
import logging
import time
from collections.abc import Sequence

import numpy as np

from hardware.brainflow.connection import PLAYBACK, connection_of
from hardware.brainflow.layout import layout_of
from hardware.brainflow.library import boards, load_brainflow
from hardware.brainflow.packets import PacketCounter
from hardware.continuity import Continuity, SenderClock
from twin import system
from twin.eeg.source import Activity, Chunk, EEGSource
from twin.errors import DeviceFault, TwinError
from twin.settings.model import Settings

PATIENCE_SECONDS = 5.0
_BUFFER_SECONDS = 10
_ADVICE = {
    "UNABLE_TO_OPEN_PORT_ERROR": "Check eeg.port, close any program that uses it, and on Linux "
    "join the dialout group",
    "BOARD_NOT_READY_ERROR": "Switch the board on, charge it and bring it near. Check eeg.port",
    "ANOTHER_BOARD_IS_CREATED_ERROR": "This program has it open already: close that first",
    "INVALID_ARGUMENTS_ERROR": "Check eeg.port, and give whatever else BrainFlow's page on this "
    "board asks for in eeg.board_options",
}


class BrainFlowEEG(EEGSource):
    live = True

    def __init__(self, settings: Settings, classes: Sequence[str]) -> None:
        self.classes, self._shim = tuple(classes), load_brainflow()
        self._connection = connection = connection_of(settings.eeg)
        self._place = f"The {connection.headset} at {settings.eeg.port}".removesuffix(" at ")
        about = self._shim.BoardShim.get_board_descr(boards()[connection.headset])
        names = list(filter(None, about.get("eeg_names", "").split(",")))
        rows, rate = about.get("eeg_channels", []), float(about.get("sampling_rate", 0))
        self._layout = layout_of(connection.headset, rows, names, rate, settings.eeg)
        self.channels, self.sfreq = self._layout.channels, rate
        self.synthetic = self._layout.synthetic
        self._times, self._numbers = about["timestamp_channel"], about["package_num_channel"]
        self._packets = PacketCounter(connection.headset)
        self._clock = SenderClock(connection.headset)
        self._gaps = self._skips = 0
        parameters = self._shim.BrainFlowInputParams()
        vars(parameters).update(connection.parameters)
        self._board = self._shim.BoardShim(boards()[connection.board], parameters)
        self._is_open = False
        try:
            self._start()
        except BaseException:
            self.close()
            raise
        self._listen_afresh()

    def _start(self) -> None:
        try:
            self._board.prepare_session()
            self._is_open = True
            self._board.start_stream(round(_BUFFER_SECONDS * self.sfreq))
        except self._shim.BrainFlowError as error:
            code = self._shim.BrainFlowExitCodes(error.exit_code).name
            if code == "ANOTHER_BOARD_IS_CREATED_ERROR":
                # Or BrainFlow would close the other one when this is collected.
                self._board.is_prepared = lambda: False
            advice = _ADVICE.get(code, _ADVICE["BOARD_NOT_READY_ERROR"])
            raise TwinError(f"{self._place} does not start ({code}). {advice}.") from error
        deadline = system.now() + PATIENCE_SECONDS
        while not self._board.get_board_data_count():
            if system.now() > deadline:
                advice = _ADVICE["BOARD_NOT_READY_ERROR"]
                if self._connection.board == PLAYBACK:
                    advice = "The file must be BrainFlow's own recording of that eeg.board"
                raise TwinError(f"{self._place} sends no samples. {advice}.")
            time.sleep(0.01)

    def reset(self, seed: np.random.SeedSequence) -> None:
        self._listen_afresh()

    def _listen_afresh(self) -> None:
        self._board.get_board_data()
        self._packets.restart()
        # BrainFlow stamps samples with the time of day.
        self._check = Continuity(self._layout, time.time(), self._clock)

    def read(self, due: int, activity: Activity) -> Chunk:
        try:
            data = self._board.get_board_data()
        except self._shim.BrainFlowError as error:
            raise DeviceFault(f"{self._place} was lost: {error}. Check the board.") from error
        now, none_lost = time.time(), not self._packets.lost
        skipped = self._packets.lost_before(data[self._numbers]) > 0
        if none_lost and self._packets.lost:
            logging.getLogger(__name__).warning(
                "%s loses packets, and decoding starts afresh after each. Bring it nearer to its "
                "receiver, and away from other radios.",
                self._place,
            )
        counter = self._skips + 2 * np.cumsum(skipped)
        self._skips += 2 * int(skipped.sum())
        run = self._check.accept(np.vstack([data, counter]).T, data[self._times], now)
        self._gaps += run.after_gap
        return Chunk(run.samples, run.after_gap, age=max(0.0, now - self._check.newest))

    def describe(self) -> dict[str, object]:
        facts = {"gaps": self._gaps, "lost_packets": self._packets.lost}
        return {"board": self._connection.headset, **facts}

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            with contextlib.suppress(self._shim.BrainFlowError):
                self._board.release_session()
