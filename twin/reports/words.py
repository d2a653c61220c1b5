"""Metrics and columns in words, for readers who have never seen twin's keys."""

from twin.analysis.statistics import format_metric

_LABELS = {
    "n_trials": "Trials",
    "n_decisions": "Decisions",
    "index": "Trial",
    "executed": "Done as decoded",
    "seconds": "Time, s",
    "decision_seconds": "Time to decide, s",
    "seconds_per_task": "Time for a task, s",
    "seconds_per_selection": "Time for a selection, s",
    "seconds_to_finish": "Time to finish, s",
    "sim_seconds": "Robot time, s",
    "wall_seconds": "Time on the clock, s",
    "loop_seconds": "Time on the clock for the trials, s",
    "decode_ms_p50": "Time to decode a window: median, ms",
    "decode_ms_p99": "Time to decode a window: 99th percentile, ms",
    "selection_bits_per_minute": "Bits a minute, without the robot's time",
    "steady_success": "Success when the goal stayed",
    "changed_goal_success": "Success when the goal changed",
    "changed_from": "Earlier goal",
    "initial_endpoint_error_cm": "Endpoint error before optimising, cm",
    "paper_score": "The paper's score",
    "speed_near_hand_mm_s": "Top speed near a hand, mm/s",
    "others_moved_mm": "Other objects moved by, mm",
    "still_error_cm": "Error if standing still, cm",
    "to_go_m": "Distance to go, m",
    "f1": "F1 score",
    "dta75_ms": "Time gained by deciding early (DTA₇₅), ms",
    "dta75_low_ms": "DTA₇₅: low end of its 95% interval, ms",
    "dta75_high_ms": "DTA₇₅: high end of its 95% interval, ms",
    "dta75_uncontrolled_ms": "DTA₇₅ without the control, ms",
    "ctd_ms": "Time to compute (CTD), ms",
    "tta75_ms": "Time gained in all (TTA₇₅), ms",
}
_UNITS = {"mm": "mm", "cm": "cm", "m": "m", "ms": "ms", "s": "s", "seconds": "s", "degrees": "°"}
_SHARES = {
    *("accuracy", "balanced_accuracy", "command_accuracy", "side_accuracy", "chance", "agreement"),
    *("task_success", "steady_success", "changed_goal_success", "gave_up", "wrong_moves"),
    *("detection_rate", "changes_followed", "paper_score", "time_on_target", "precision", "recall"),
}
_CONDITIONS = {"move": "moved", "nomove": "imagined", "watch": "only watched"}


def label_of(key: str) -> str:
    """A user's own `tilt_degrees` becomes "Tilt, °"."""
    if key in _LABELS:
        return _LABELS[key]
    stem, _, last = key.rpartition("_")
    unit = _UNITS.get(last) if stem else None
    words = (stem if unit else key).replace("_per_", " a ").replace("_", " ").strip()
    return words[:1].upper() + words[1:] + (f", {unit}" if unit else "")


def value_of(key: str, value: object, missing: str = "not measured") -> str:
    if value is None:
        return missing
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:.0%}" if key in _SHARES else format_metric(value + (key == "index"))
    return _CONDITIONS.get(str(value), str(value)) if key == "condition" else str(value)
