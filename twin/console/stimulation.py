"""Tells the participant's page what is on offer and what flickers, and records what it drew."""

from collections import deque
from dataclasses import asdict
from itertools import count

from twin import registry, system
from twin.console.frames import Display, FrameCount, FrameReport
from twin.console.link import Link
from twin.eeg.stimuli import EVOKED, Stimuli, frequency_of, items_of
from twin.environment import Info
from twin.paradigms.evoked import Evoked, Flashing
from twin.runs.runner import Runner
from twin.runs.watchers import RunView, Watcher
from twin.spaces import Observation
from twin.tasks.menus import Offer
from twin.timing import Phase

# The page goes dark by itself unless it hears again, so no failure can leave it flickering.
_LEASE_SECONDS, _RENEWAL_SECONDS = 0.5, 0.095
# A flash that could not be drawn by then would run into the next.
_FLASH_PATIENCE = 0.15
_TOLERATED_DROPS = 0.05


def races(run: RunView, calibrating: bool) -> bool:
    """A simulated calibration does not keep to the clock, and its cues would flash by."""
    return calibrating and not (run.on_wall_clock or run.eeg.live)


class Stimulation(Watcher):
    sees_practice = True

    def __init__(self, runner: Runner, link: Link) -> None:
        self._runner, self._link, self._display = runner, link, Display()
        self.flashes = runner.settings.paradigm in EVOKED
        """This run has flicker or flashes."""
        self.confirmed = False
        """Until the operator has heeded the warning, none is sent to a page."""
        self._for_person = runner.eeg.live and not runner.eeg.synthetic
        slots = items_of(runner.eeg.classes) if runner.settings.paradigm == "ssvep" else ()
        self._hertz = {slot: frequency_of(slot) or 0.0 for slot in slots}
        self._has_menus = "menus" in registry.entry("scenario", runner.settings.scenario)
        self._racing = self._warned = False
        self._menu: dict[str, object] | None = None
        self._numbers = count(1)
        self._burst: int | None = None
        """The number of the try whose stimuli are running."""
        self._renewed_at = self._told_at = 0.0
        self._awaited: deque[tuple[int, int, list[str]]] = deque(maxlen=64)
        """The number, the try and the items of each onset that the page has yet to report."""
        self._unlogged = FrameCount()
        self._undrawn = 0

    @property
    def shown(self) -> bool:
        """The stage under way has stimuli."""
        return self.flashes and self.confirmed and not self._racing

    def fault(self) -> str:
        """A virtual subject needs no screen. A person cannot do without."""
        return self._problem() if self.shown and self._for_person else ""

    def _problem(self) -> str:
        return self._display.problem(max(self._hertz.values(), default=0))

    def begin_stage(self, run: RunView, calibrating: bool, trials: int) -> None:
        self._racing = races(run, calibrating)

    def end_stage(self) -> None:
        self._racing = False
        self.clear()
        self._log_frames()
        total = self._display.total
        share = total.dropped / max(1, total.drawn + total.dropped)
        if share > _TOLERATED_DROPS and not self._warned:
            self._warned = True
            self._runner.warn(
                f"The participant's screen dropped {share:.0%} of its frames, which weakens the "
                "response. Close other programs, or show the page on another computer."
            )

    def clear(self) -> None:
        self.darken()
        self._offer(None)

    def darken(self) -> None:
        if self._burst:
            self._burst = None
            self._link.publish({"stimuli": None})

    def _offer(self, menu: dict[str, object] | None) -> None:
        if menu != self._menu:
            self._menu = menu
            self._link.publish({"menu": menu})

    def observed(self, run: RunView, observation: Observation, info: Info) -> None:
        if self._racing:
            return
        self._offer(self._current_menu())
        paradigm = self._runner.task.paradigm
        if isinstance(paradigm, Flashing) and paradigm.phase != Phase.CUE:
            paradigm.follow_screen = run.eeg.live and (self._for_person or self._display.present)
        if self.confirmed and isinstance(paradigm, Evoked) and paradigm.activity.part(Stimuli):
            self._stimulate(paradigm)
        else:
            self.darken()

    def _current_menu(self) -> dict[str, object] | None:
        task = self._runner.task
        paradigm, offers, chosen = task.paradigm, task.offers, task.chosen
        on_picture = self._has_menus and not paradigm.calibrating
        if not on_picture and isinstance(paradigm, Evoked):
            pairs = zip(paradigm.items, paradigm.places, strict=True)
            offers = tuple(Offer("", slot, place, False) for slot, place in pairs)
        elif not on_picture:
            return None
        listed = [offer._asdict() | {"hertz": self._hertz.get(offer.slot)} for offer in offers]
        return {"offers": listed, "chosen": chosen, "on_picture": on_picture}

    def _stimulate(self, paradigm: Evoked) -> None:
        now, starting = system.now(), paradigm.starting
        if self._burst and not starting and now - self._renewed_at < _RENEWAL_SECONDS:
            return
        self._burst, self._renewed_at = self._burst or next(self._numbers), now
        stimuli: dict[str, object] = {"number": self._burst, "until": now + _LEASE_SECONDS}
        if starting and isinstance(paradigm, Flashing):
            number = next(self._numbers)
            self._awaited.append((number, self._burst, starting))
            stimuli["flash"] = {
                "number": number,
                "slots": starting,
                "seconds": paradigm.timing.flash,
                "by": now + _FLASH_PATIENCE,
            }
        elif starting:
            self._awaited.append((self._burst, self._burst, starting))
        self._link.publish({"stimuli": stimuli})

    def hear(self, report: FrameReport) -> None:
        self._display.hear(report)
        self._unlogged.add(report)
        for number, moment in report.onsets:
            self._record_onset(number, moment)
        if not report.running:
            self._log_frames()

    def _record_onset(self, number: int, moment: float) -> None:
        found = next((each for each in self._awaited if each[0] == number), None)
        if not found:
            return
        _, burst, slots = found
        while (passed := self._awaited.popleft()) is not found:
            self._undrawn += passed[1] == burst
        recorder, ago = self._runner.recorder, system.now() - moment
        if self._hertz:
            recorder.drawn("flicker_drawn", ago, frequencies=[self._hertz[s] for s in slots])
            return
        paradigm = self._runner.task.paradigm
        for slot in slots:
            item = items_of(paradigm.classes).index(slot)
            sample = recorder.drawn("flash_drawn", ago, item=item)
            if burst == self._burst and isinstance(paradigm, Flashing):
                paradigm.drawn(slot, sample)

    def _log_frames(self) -> None:
        if self._unlogged.drawn or self._unlogged.dropped:
            counted, self._unlogged = asdict(self._unlogged), FrameCount()
            self._runner.recorder.log("frames", refresh=round(self._display.refresh, 2), **counted)

    def update(self) -> None:
        """For the operator's page, twice a second."""
        if self.flashes and system.now() - self._told_at > 0.5:
            self._told_at, display = system.now(), self._display
            facts = {"refresh": display.refresh if display.present else None}
            about = {"undrawn": self._undrawn, "problem": self._problem()}
            self._link.publish({"display": facts | about | asdict(display.total)})
