"""Whose a stored decoder is, how old and how good. It is kept beside it, in provenance.json."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal, Self

from pydantic import AwareDatetime, BaseModel, TypeAdapter

from twin.analysis.significance import AgainstChance
from twin.errors import TwinError
from twin.runs.folder import DECODER
from twin.runs.stored import StoredRun
from twin.runs.summary import read_settings, read_summary
from twin.saving import replace_text
from twin.settings.model import Settings
from twin.tasks.wording import counted
from twin.textfiles import read_text

_FILE, _MOST_BYTES = "provenance.json", 100_000
_MOST_HANDED_ON = 20
# No fact here is worth refusing a decoder for. What cannot be read is shown as not known.
_UNREADABLE = (TwinError, OSError, ValueError, LookupError, TypeError, RecursionError)


class Provenance(BaseModel):
    format_version: Literal[1] = 1
    participant: str | None = None
    subject: str | None = None
    """The virtual one, if the EEG was synthetic."""
    calibrated_at: AwareDatetime | None = None
    dated_by_file: bool = False
    """The date is only that of the decoder's file, which copying can change."""
    review: AgainstChance | None = None

    @classmethod
    def of(cls, settings: Settings) -> Self:
        """Of a calibration that ends now."""
        subject = _virtual(settings.eeg.name, settings.subject.name, settings.subject.population)
        now = datetime.now(UTC).replace(microsecond=0)
        return cls(participant=settings.participant, subject=subject, calibrated_at=now)

    @property
    def owner(self) -> str:
        if self.participant:
            return f"participant {self.participant}"
        return f"virtual subject {self.subject}" if self.subject else ""

    def save(self, folder: Path) -> None:
        replace_text(folder / _FILE, self.model_dump_json(indent=2) + "\n")


@dataclass(frozen=True)
class StoredDecoder:
    provenance: Provenance
    in_use: AgainstChance | None
    """Its owner's test trials, in the run that it is loaded from."""

    @classmethod
    def read(cls, load: str) -> Self:
        """`load` is a run's folder or a decoder's own."""
        run, decoder = _folders(load)
        provenance, in_use = _provenance(run, decoder, _MOST_HANDED_ON), None
        with suppress(*_UNREADABLE):
            if _user_of(run).owner == provenance.owner:
                in_use = _test_trials(run)
        return cls(provenance, in_use)

    @property
    def is_untried(self) -> bool:
        """It was never cross-validated, and its test trials settle nothing."""
        return not self.provenance.review and (not self.in_use or self.in_use.verdict == "too_few")

    def facts(self) -> dict[str, str]:
        about, when = self.provenance, "not known"
        if about.calibrated_at:
            ago = _ago(datetime.now(UTC) - about.calibrated_at)
            when = f"{ago} ({about.calibrated_at.astimezone():%Y-%m-%d %H:%M})"
        return {
            "Whose": about.owner or "not recorded",
            "File saved" if about.dated_by_file else "Calibrated": when,
            "Cross-validated": about.review.words if about.review else "never",
            **({"In its last run": self.in_use.words} if self.in_use else {}),
        }

    def of_somebody_else(self, settings: Settings) -> list[str]:
        """The warning, if it is."""
        theirs, ours = self.provenance, Provenance.of(settings)
        if theirs.participant:
            differ = theirs.participant != ours.participant
        else:
            differ = bool(theirs.subject and ours.subject and theirs.subject != ours.subject)
        now = f"this run is for {ours.owner}" if ours.owner else "this run names no participant"
        advice = "Another person's decoder may move the robot at random."
        return [f"The stored decoder is {theirs.owner}'s, and {now}. {advice}"] if differ else []

    def weaknesses(self) -> list[str]:
        """Warnings. A few test trials that settle nothing are no reason for one."""
        review, in_use = self.provenance.review, self.in_use
        for where, score in (("its calibration", review), ("its last run", in_use)):
            if score and score.verdict == "chance":
                return [
                    f"In {where} the stored decoder scored {score.words}. The robot would move "
                    "at random, so calibrate again."
                ]
        if review and review.verdict == "too_few" and not (in_use and in_use.verdict == "above"):
            return [f"In its calibration the stored decoder scored {review.words}."]
        return []


def _virtual(source: str, name: object, population: str) -> str | None:
    kind = " (novice)" if population == "novice" and str(name).isdecimal() else ""
    return Path(str(name)).name + kind if source == "synthetic" else None


def _folders(load: str) -> tuple[Path, Path]:
    folder = Path(load).expanduser()
    if (folder / DECODER).is_dir():
        return folder, folder / DECODER
    # A decoder that was copied under another name has nothing to do with the folder above it.
    return folder.parent if folder.name == DECODER else folder, folder


def _user_of(run: Path) -> Provenance:
    values = read_settings(run)
    subject = values["subject"]
    subject = subject if isinstance(subject, dict) else {"name": subject}
    virtual = _virtual(values["eeg"]["name"], subject["name"], subject.get("population", ""))
    return Provenance(participant=values.get("participant"), subject=virtual)


def _provenance(run: Path, decoder: Path, depth: int) -> Provenance:
    """Release 0.1 kept none, so its run's folder is asked."""
    with suppress(*_UNREADABLE):
        return Provenance.model_validate_json(read_text(decoder / _FILE, _MOST_BYTES))
    found = Provenance()
    with suppress(*_UNREADABLE):
        found = _user_of(run)
        log = StoredRun(run, 0, quietly=True).log
        stages = [i for i, entry in enumerate(log) if entry.get("stage") == "calibration"]
        if not stages:  # The run only handed on a decoder, which need not be its user's.
            found, earlier = Provenance(), read_settings(run)["decoder"].get("load")
            return _provenance(*_folders(earlier), depth - 1) if earlier and depth else found
        for entry in (e for e in log[stages[-1] :] if e["event"] == "review"):
            found.review = _score(entry["accuracy"], entry["n_trials"], entry)
    with suppress(OSError):
        found.calibrated_at = datetime.fromtimestamp((decoder / "arrays.npz").stat().st_mtime, UTC)
        found.dated_by_file = True
    return found


def _score(accuracy: float, trials: int, more: dict[str, float]) -> AgainstChance:
    values = {"accuracy": accuracy, "trials": trials, "chance": more["chance"]}
    return TypeAdapter(AgainstChance).validate_python(values | {"p_value": more["p_value"]})


def _test_trials(run: Path) -> AgainstChance:
    metrics = read_summary(run)["metrics"]
    count = metrics.get("n_decisions") or metrics["n_trials"]
    return AgainstChance.of_independent(metrics["accuracy"], count, metrics["chance"])


def _ago(age: timedelta) -> str:
    for unit, seconds in (("day", 86400), ("hour", 3600), ("minute", 60)):
        if (count := int(age.total_seconds() // seconds)) > 0:
            return f"{counted(count, unit)} ago"
    return "just now"
