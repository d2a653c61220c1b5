"""Writes a simulated run's report on another core, and starts on it while the run goes on."""

import importlib
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

from twin import registry, system
from twin.backends.worker import Worker
from twin.errors import TwinError
from twin.paradigms.trial import Trial
from twin.reports.reuse import reusing
from twin.runs.folder import RECORDING
from twin.runs.stored import StoredRun
from twin.runs.watchers import RunView, Watcher
from twin.settings.model import Settings

# Enough for the pictures, and it keeps the memory flat however long the run was.
EEG_SECONDS = 600
TRIALS_PLOTTED = 9


def is_worthwhile(settings: Settings) -> bool:
    """A loop on the wall clock needs the cores, and a user's scenario is loaded here alone."""
    live = settings.backend != "sim" or settings.eeg.live or settings.console.enabled
    if not settings.report or live or settings.gui or registry.is_scenario_file(settings.scenario):
        return False
    return system.usable_cores() > 1 and "matplotlib" not in sys.modules


class ReportAhead(Watcher):
    """Has the report drafted once its EEG is recorded, and again once its plotted trials are."""

    def __init__(self) -> None:
        self._worker = Worker("report's process", f"{__name__}:serve")
        self._drafted = (False, False)

    def begin_stage(self, run: RunView, calibrating: bool, trials: int) -> None:
        self._run = run

    def end_trial(self, trial: Trial) -> None:
        run = self._run
        # With a margin, since the newest samples are not yet in the file.
        has_eeg = run.eeg_since(0)[1] > (EEG_SECONDS + 2) * run.eeg.sfreq
        if (ready := (has_eeg, len(run.trials) > TRIALS_PLOTTED)) != self._drafted:
            self._drafted = ready
            with suppress(TwinError):
                self._worker.send((run.folder.absolute(), (run.folder / RECORDING).stat().st_size))

    def write(self, folder: Path) -> bool:
        """False if anything went wrong, which writing it the usual way will then show."""
        try:
            self._worker.send((folder.absolute(), None))
            return bool(self._worker.receive())
        except TwinError:
            return False

    def close(self) -> None:
        system.kill(self._worker.process)
        self._worker.close()


def serve(connection: Connection) -> None:
    """Each message names a run and its recording's size so far, or None once that is whole."""
    with suppress(Exception), reusing():
        report = importlib.import_module("twin.reports.run_report")
        importlib.import_module("mne.viz.topomap")
        folder, size = connection.recv()
        while size is not None:
            if not connection.poll():
                with suppress(Exception):  # Half a run may lack what a chapter counts on.
                    report.run_page(StoredRun(folder, EEG_SECONDS, quietly=True, so_far=size))
            folder, size = connection.recv()
        report.write_run_report(folder)
        connection.send(True)
