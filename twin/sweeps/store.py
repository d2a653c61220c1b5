"""A sweep's folder: a file for each run that has ended, and the table made from them."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from twin.errors import TwinError
from twin.saving import check_name, csv_text, replace_text
from twin.sweeps.plan import Job
from twin.sweeps.work import Outcome

FORMAT_VERSION = 1
RESULTS = "results.csv"
_ABOUT = "sweep.json"


def _name(point: dict[str, str]) -> str:
    return hashlib.sha256(json.dumps(point, sort_keys=True).encode()).hexdigest()[:20]


def _agree(stored: Any, wanted: Any) -> bool:
    """Keys that only one side has are settings that another version of twin has added."""
    if isinstance(stored, dict) and isinstance(wanted, dict):
        return all(_agree(stored[key], wanted[key]) for key in stored.keys() & wanted.keys())
    return bool(stored == wanted)


class Store:
    def __init__(self, folder: Path, common: dict[str, str], jobs: Sequence[Job]) -> None:
        check_name(folder)
        self.folder, self.jobs = folder, jobs
        self._claim(
            {"format_version": FORMAT_VERSION, "settings": common, "over": sorted(jobs[0].point)}
        )
        self._outcomes: dict[str, Outcome] = {}
        for job in jobs:
            path = self._path(job)
            if path.exists():
                stored = self._read(path)
                if (
                    not _agree(stored["settings"], job.values)
                    or stored["subject"] != job.subject_file
                    or stored.get("code") != job.code_digest
                ):
                    raise TwinError(
                        f"A scenario or subject file has changed since the sweep in {folder} "
                        "began. Choose another out."
                    )
                self._outcomes[path.stem] = stored["outcome"]

    def _claim(self, about: dict[str, Any]) -> None:
        path = self.folder / _ABOUT
        if path.exists():
            if (earlier := self._read(path)) != about:
                raise TwinError(
                    f"{self.folder} holds another sweep, with {earlier.get('settings')} over "
                    f"{earlier.get('over')}. Repeat those to resume it, or choose another out."
                )
        elif any((self.folder / name).exists() for name in (RESULTS, "report.html", "runs")):
            raise TwinError(f"{self.folder} holds other results. Choose another out.")
        self.folder.mkdir(parents=True, exist_ok=True)
        replace_text(path, json.dumps(about, indent=2) + "\n")
        (self.folder / "runs").mkdir(exist_ok=True)

    @staticmethod
    def _read(path: Path) -> dict[str, Any]:
        try:
            stored = dict(json.loads(path.read_text(encoding="utf-8")))
            newer = stored["format_version"] > FORMAT_VERSION
        except (ValueError, TypeError, KeyError):
            raise TwinError(f"{path} is damaged. Delete it, and it is made again.") from None
        if newer:
            raise TwinError(f"{path} was written by a newer twin. Update twin.")
        return stored

    def _path(self, job: Job) -> Path:
        return self.folder / "runs" / f"{_name(job.point)}.json"

    def unfinished(self) -> list[Job]:
        """A run that failed is tried again, since its cause may have been put right."""
        done = {name for name, outcome in self._outcomes.items() if outcome["status"] != "failed"}
        return [job for job in self.jobs if _name(job.point) not in done]

    def add(self, job: Job, outcome: Outcome) -> None:
        stored = {
            "format_version": FORMAT_VERSION,
            "point": job.point,
            "settings": job.values,
            "subject": job.subject_file,
            "code": job.code_digest,
            "outcome": outcome,
        }
        replace_text(self._path(job), json.dumps(stored))
        self._outcomes[_name(job.point)] = outcome

    def ended(self) -> list[tuple[Job, Outcome]]:
        pairs = ((job, self._outcomes.get(_name(job.point))) for job in self.jobs)
        return [(job, outcome) for job, outcome in pairs if outcome]

    def write_table(self) -> None:
        rows = [
            {key: _number_or_text(value) for key, value in job.point.items()}
            | outcome.get("metrics", {})
            | {
                "synthetic_eeg": outcome.get("eeg", {}).get("synthetic"),
                "status": outcome["status"],
                "reason": outcome["stop_reason"] or " ".join(outcome["failed_expectations"]),
            }
            for job, outcome in self.ended()
        ]
        metrics = [name for _, outcome in self.ended() for name in outcome.get("metrics", ())]
        replace_text(self.folder / RESULTS, csv_text(rows, [*self.jobs[0].point, *metrics]))


def _number_or_text(value: str) -> float | str:
    """So that -0.5 is not marked as text, as a formula would be."""
    try:
        return float(value) if value.startswith("-") else value
    except ValueError:
        return value
