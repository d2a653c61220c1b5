"""An evaluation's figures as text, the same in the terminal and in its report."""

from twin.analysis.assessment import Assessment, Score

COLUMNS = ("Decoder", "Accuracy", "95% interval", "Balanced", "p", "Channels")


def columns(found: Assessment) -> tuple[str, ...]:
    return COLUMNS if found.scores[0].auc is None else (*COLUMNS, "Single-flash AUC")


def headline(found: Assessment) -> str:
    how = f"in {len(found.folds)} folds" if found.calibrated else "with no calibration"
    return (
        f"{found.n_trials} {found.unit} of {'synthetic' if found.synthetic else 'real'} EEG "
        f"({', '.join(found.classes)}) {how}; chance is {found.chance:.1%}"
    )


def interval_text(score: Score) -> str:
    return f"{100 * score.interval[0]:.0f}–{100 * score.interval[1]:.0f}%"


def all_scores(found: Assessment) -> list[Score]:
    return [*found.scores, *([found.eyes] if found.eyes else [])]


def score_rows(found: Assessment) -> list[tuple[str, ...]]:
    return [
        (
            score.name,
            f"{score.validation.accuracy:.1%}",
            interval_text(score),
            f"{score.validation.balanced_accuracy:.1%}",
            f"{score.p_value:.2g}",
            str(len(score.validation.channels)),
            *(() if score.auc is None else (f"{score.auc:.3f}",)),
        )
        for score in all_scores(found)
    ]
