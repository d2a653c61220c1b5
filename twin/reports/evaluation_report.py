"""The report of `twin evaluate`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from twin.analysis.assessment import Assessment, Score
from twin.decoding.models.band_power import RSquaredMaps, r_squared_maps
from twin.eeg.recording import Recording
from twin.reports.evaluation_table import all_scores, columns, headline, interval_text, score_rows
from twin.reports.evoked_plots import response_chapter
from twin.reports.page import Chapter, Headline, Page, Picture, Table
from twin.reports.plots import (
    confusion_figure,
    interval_figure,
    new_figure,
    origin_of,
    plain,
    plotted,
)

_MOST_MAPS = 6
_MOST_LABELS = 64


def evaluation_page(found: Assessment, recordings: Sequence[Recording]) -> Page:
    origin = origin_of(found.synthetic)
    main = found.scores[0]
    eyes = f"{found.eyes.validation.accuracy:.1%}" if found.eyes else "unknown"
    controls = [] if found.evoked else [Headline("Eyes only", eyes, "from slow frontal activity")]
    if main.auc is not None:
        controls = [Headline("AUC", f"{main.auc:.3f}", "of single flashes; 0.5 is chance")]
    guess = "one item of all" if found.unit == "selections" else "the commonest class's share"
    return Page(
        f"Evaluation of {main.name}",
        f"{', '.join(recording.name for recording in recordings)}: {headline(found)}.",
        origin,
        [
            Headline(
                "Accuracy", f"{main.validation.accuracy:.1%}", f"95% interval {interval_text(main)}"
            ),
            Headline("Chance", f"{found.chance:.1%}", guess),
            Headline("p-value", f"{main.p_value:.2g}", "against shuffled labels"),
            *controls,
        ],
        found.warnings(),
        [
            _accuracy(found, origin),
            Chapter(
                "Folds",
                "Each fold was held out in turn, and played to a decoder fitted on the others."
                if found.calibrated
                else "The files were played in turn to a decoder with no trial of this person.",
                tables=[_folds(found)],
            ),
            response_chapter(str(found.paradigm), recordings, origin)
            if found.evoked
            else _differences(found, recordings, origin),
        ],
    )


def _differences(found: Assessment, recordings: Sequence[Recording], origin: str) -> Chapter:
    main, maps = found.scores[0], r_squared_maps(recordings, found.classes)
    caption = (
        "r² of the trials' log power after a Laplacian, over all folds. Imagery shows at central "
        "electrodes between 8 and 30 Hz, and eyes at frontal ones below 5 Hz."
    )
    return Chapter(
        "Where the classes differ",
        f"{main.name} used {', '.join(main.validation.channels)}.",
        [Picture.of_figure(r_squared_figure(maps, origin), caption, wide=True)],
    )


def _accuracy(found: Assessment, origin: str) -> Chapter:
    shares = [(s.name, s.validation.accuracy, *s.interval) for s in all_scores(found)]
    outcomes = found.scores[0].validation.outcomes
    intended, decoded = [each.intended for each in outcomes], [each.decoded for each in outcomes]
    return Chapter(
        "Accuracy",
        pictures=[
            Picture.of_figure(
                interval_figure(shares, found.chance, origin), "Every decoder had the same folds."
            ),
            Picture.of_figure(
                confusion_figure(intended, decoded, found.classes, origin),
                f"Held-out trials, as {found.scores[0].name} decoded them.",
            ),
        ],
        tables=[
            Table(
                columns(found),
                score_rows(found),
                "An undecided trial counts as wrong. Balanced is the mean over the classes.",
            )
        ],
    )


def _folds(found: Assessment) -> Table:
    def cell(score: Score, fold: int) -> str:
        hits = [o.intended == o.decoded for o in score.validation.outcomes if o.fold == fold]
        return f"{sum(hits)} of {len(hits)}"

    scores = all_scores(found)
    return Table(
        ["Held out", *(score.name for score in scores)],
        [[name, *(cell(score, fold) for score in scores)] for fold, name in enumerate(found.folds)],
    )


def r_squared_figure(found: RSquaredMaps, origin: str) -> Figure:
    """A channel × frequency map for each pair of classes, on one scale."""
    maps = list(found.maps.items())[:_MOST_MAPS]
    rows = range(0, len(found.channels), -(-len(found.channels) // _MOST_LABELS))
    figure, axes = new_figure(
        origin, 10, 1.6 + 0.09 * max(len(rows), 14), 1, len(maps), squeeze=False, sharey=True
    )
    highest = max(float(np.max(values)) for _, values in maps) or 1.0
    extent = (0.5, found.frequencies[-1] + 0.5, len(found.channels) - 0.5, -0.5)
    for each, (pair, values) in zip(axes[0], maps, strict=True):
        by_hertz = {f"r² at {hz:g} Hz": values[:, at] for at, hz in enumerate(found.frequencies)}
        about = {"classes": " against ".join(pair), "channel": found.channels}
        plotted(figure, "r-squared", {**about, **by_hertz})
        image = each.imshow(values, "Blues", vmin=0, vmax=highest, aspect="auto", extent=extent)
        each.set_title(plain(" against ".join(pair)), fontsize=10)
        each.set_xlabel("Hz")
    labels = [plain(found.channels[row]) for row in rows]
    axes[0, 0].set_yticks(rows, labels, fontsize=6 if len(rows) > 20 else 8)
    figure.colorbar(image, ax=axes[0], label="r²", aspect=40)
    return figure
