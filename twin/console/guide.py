"""Takes a participant through a block: instructions, practice, and a break now and then."""

from typing import Protocol

from twin.console.screen import Screen, Shown
from twin.console.stimulation import races
from twin.environment import Info
from twin.paradigms.briefing import Briefing
from twin.runs.runner import Runner
from twin.runs.watchers import RunView, Watcher
from twin.spaces import Observation
from twin.timing import STEP_SECONDS

# With a virtual subject or stored EEG, whoever opened the page may have walked away.
_READING_SECONDS, _GLANCE_SECONDS = 20.0, 5.0


class Host(Protocol):
    """The console's operator."""

    @property
    def ordered(self) -> bool:
        """Pause or Finish was pressed."""

    def hold(self, what: str, seconds: float | None = None, firmly: bool = False) -> None: ...


class Guide(Watcher):
    def __init__(self, runner: Runner, screen: Screen, host: Host) -> None:
        self._runner, self._screen, self._host = runner, screen, host
        self._settings = runner.settings.screen
        self.attended = False
        """The participant's page has been opened. A program that only gives orders never waits."""
        self._practised: set[bool] = set()
        self._racing = self._uninstructed = self._just_practised = False
        self._steps = 0

    @property
    def participant_continues(self) -> bool:
        """Not with a real robot armed: somebody may be laying out its table."""
        return not (self._runner.physical and self._runner.armed)

    def practice_trials(self, calibrating: bool) -> int:
        """Stored EEG cannot practise, and would use up its trials."""
        runner, settings = self._runner, self._settings
        wanted = self.attended and settings.instructions and calibrating not in self._practised
        able = not (races(runner, calibrating) or runner.eeg.recordings or runner.eeg.script)
        return settings.practice if wanted and able else 0

    def begin_stage(self, run: RunView, calibrating: bool, trials: int) -> None:
        self._racing, self._uninstructed = races(run, calibrating), self._settings.instructions
        self._just_practised, self._steps = False, 0

    def observed(self, run: RunView, observation: Observation, info: Info) -> None:
        self._steps += 1

    def rested(self) -> None:
        self._steps = 0

    def interlude(self, mid_trial: bool) -> None:
        """Whatever is due. What a stop, Pause or Finish cuts short is due again afterwards."""
        runner, host = self._runner, self._host
        if self._racing or not self.attended:
            return
        if self._uninstructed and not mid_trial:
            self._hold("reads the instructions", self._instructions(), _READING_SECONDS)
            self._uninstructed = host.ordered
        while runner.practice and not host.ordered:
            runner.practise()
            self._just_practised = True
        if self._just_practised and not host.ordered:
            self._practised.add(runner.task.paradigm.calibrating)
            self._hold("has practised", self._notice("practised"), _GLANCE_SECONDS)
            self._just_practised = False
        if 0 < self._settings.break_every <= self._steps * STEP_SECONDS and not host.ordered:
            self._hold("takes a break", self._notice("break"), _GLANCE_SECONDS, mid_trial)

    def _hold(self, what: str, shown: Shown, unattended: float, firmly: bool = False) -> None:
        eeg, seconds = self._runner.eeg, self._settings.wait
        if not self.participant_continues:
            notes = [*shown.notes, self._settings.text("tell_operator")]
            shown, seconds = shown._replace(notes=notes), None
        elif seconds is None and (eeg.synthetic or not eeg.live):
            seconds = unattended
        self._screen.show(shown._replace(waiting=True, may_continue=self.participant_continues))
        self._host.hold(f"The participant {what}.", seconds, firmly)
        self._screen.show(Shown())
        self.rested()

    def _notice(self, name: str) -> Shown:
        text, screen = self._settings.text, self._screen
        note = text(f"{name}_note", done=screen.done, total=screen.total)
        return Shown(message=text(f"{name}_title"), paragraphs=[note])

    def _instructions(self) -> Shown:
        runner, text = self._runner, self._settings.text
        task, briefing = runner.task, runner.task.briefing()
        calibrating = task.paradigm.calibrating
        goal = text("goal") or text(f"goal_{runner.settings.scenario}")
        paragraphs = [text("calibration_note") if calibrating else goal]
        paragraphs += map(text, (*briefing.notes, briefing.how))
        standing = not (calibrating or task.moves_in_practice)
        notes = {
            "bars_note": briefing.bars and not calibrating,
            "question_note": runner.asks_intent and runner.settings.eeg.live,
            "still_practice_note" if standing else "practice_note": runner.practice,
            "stop_note": True,
        }
        self._screen.hints = self._legend(briefing)
        return Shown(
            message=text("calibration_title" if calibrating else "trials_title"),
            paragraphs=paragraphs,
            legend=list(self._screen.hints.items()),
            notes=[text(name) for name, holds in notes.items() if holds],
        )

    def _legend(self, briefing: Briefing) -> dict[str, str]:
        """By cue. Under task.mapping, a cue is the mental task and not the command."""
        screen, legend = self._settings, {}
        for command in briefing.cues:
            cue = self._runner.settings.task.mental_task(command)
            known = (key := f"{briefing.verb}_{cue}") in screen.all_texts
            meaning = screen.text(key if known else "imagine_other", name=screen.word(cue))
            if cue != command:
                meaning = screen.text("mapped", task=meaning, command=screen.word(command))
            legend[cue] = meaning
        return legend
