"""Metrics of the dynamical system that drove a run."""

from typing import Any

from scenarios.center_out.dynamics import Flow
from twin.runs.stored import StoredRun


def findings(run: StoredRun) -> dict[str, Any]:
    """What the controller learnt; empty where the controller was a user's own."""
    found: dict[str, Any] = next((e["findings"] for e in run.entries("controller")), {})
    return found if {"demonstrations", "learnt", "optimised"} <= set(found) else {}


def measures(run: StoredRun) -> dict[str, float | None]:
    found = findings(run)
    names = {"endpoint_error_cm": "optimised", "initial_endpoint_error_cm": "learnt"}
    return {
        metric: Flow.of_lists(found[name]).endpoint_error() if found else None
        for metric, name in names.items()
    }
