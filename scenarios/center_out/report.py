"""A run's own chapters: the tool's paths, the decoded onsets, and the flows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from scenarios.center_out import plane
from scenarios.center_out.dynamics import TEST_STARTS, Flow
from scenarios.center_out.measures import findings
from scenarios.center_out.optimising import EXTENT
from scenarios.center_out.scoring import REACH_SPAN
from twin.analysis.statistics import share_interval
from twin.reports.page import Chapter, Picture, Table
from twin.reports.plots import COLOURS, GREY, INK, new_figure, origin_of, plotted
from twin.runs.stored import StoredRun

_PATHS_DRAWN = 200
_AXIS_LABELS = {"xlabel": "To the user's right (cm)", "ylabel": "Away from the user (cm)"}


def chapters(run: StoredRun) -> Iterator[Chapter]:
    if trials := run.summary["trials"]:
        origin = origin_of(run.summary["eeg"]["synthetic"])
        pictures = [
            Picture.of_figure(
                _paths_figure(run, origin),
                "The tool's paths, coloured by the intended goal. Dashed: the goal changed in "
                "mid-reach. A cross marks a miss.",
            ),
            Picture.of_figure(
                _starts_figure(trials, origin),
                "When the robot was first sent off. Before 0 it is ahead of the hand.",
            ),
        ]
        yield Chapter("Reaches", pictures=pictures, tables=[_outcomes(trials)])
    if found := findings(run):
        caption = (
            "Black: 2 s from each of 12 starts that played no part in optimising; green dots are "
            "the ends. Blue: the simulated user's demonstrations."
        )
        picture = Picture.of_figure(flows_figure(found), caption, wide=True)
        yield Chapter("Dynamical system", pictures=[picture])


def _outcomes(trials: list[dict[str, Any]]) -> Table:
    groups = {
        "Goal reached, when it stayed": [t["success"] for t in trials if not t["changed_from"]],
        "Goal reached, when it changed": [t["success"] for t in trials if t["changed_from"]],
        "Reach detected": [t["start_latency_ms"] is not None for t in trials],
    }
    rows = [
        [name, f"{sum(hits)} of {len(hits)}", "{:.0%} to {:.0%}".format(*interval)]
        for name, hits in groups.items()
        if hits and (interval := share_interval(sum(hits), len(hits)))
    ]
    false_starts, rest = (sum(t[key] for t in trials) for key in ("false_starts", "rest_seconds"))
    caption = f"False starts: {false_starts} in {rest / 60:.1f} minutes of rest."
    return Table(["Outcome", "Trials", "95% interval"], rows, caption)


def _paths_figure(run: StoredRun, origin: str) -> Figure:
    figure, axes = new_figure(origin, 5, 4.4)
    colours = dict(zip(plane.CLASSES, COLOURS, strict=False))
    for name, goal in plane.GOALS.items():
        axes.add_patch(
            Circle(tuple(goal), plane.GOAL_RADIUS, color=colours[name], alpha=0.25, lw=0)
        )
        axes.text(
            *(goal + np.array([0, 2.3 if goal[1] >= 0 else -2.3])), name, ha="center", va="center"
        )
    robot = run.series("robot")
    tool, began = robot.columns("tool"), run.entries("stage", "test")[0]["time"]
    for entry in run.entries("trial")[:_PATHS_DRAWN]:
        path, trial = tool[(robot.times > began) & (robot.times <= entry["time"])], entry["row"]
        began, colour = entry["time"], colours[trial["intended"]]
        if len(path):
            points = plane.to_plane(path - path[0])
            about = {"trial": trial["index"] + 1, "intended": trial["intended"]}
            places = {"right, cm": points[:, 0], "away, cm": points[:, 1]}
            plotted(figure, "reaches", {**about, "success": trial["success"], **places})
            style = "--" if trial["changed_from"] else "-"
            axes.plot(*points.T, style, color=colour, linewidth=1.1, alpha=0.7)
            if not trial["success"]:
                axes.plot(*points[-1], "x", color=colour, markersize=8, markeredgewidth=2)
    axes.set(xlim=(-14, 14), ylim=(-14, 14), aspect="equal", **_AXIS_LABELS)
    return figure


def _starts_figure(trials: list[dict[str, Any]], origin: str) -> Figure:
    figure, axes = new_figure(origin, 5, 4.4)
    starts = [t["start_latency_ms"] / 1000 for t in trials if t["start_latency_ms"] is not None]
    edges = np.arange(REACH_SPAN[0], REACH_SPAN[1] + 0.01, 0.125)
    counts = axes.hist(starts, edges, color=COLOURS[0], rwidth=0.9)[0].astype(int)
    plotted(figure, "starts", {"from, s": edges[:-1], "to, s": edges[1:], "trials": counts})
    axes.axvline(0, color=GREY, linestyle="--")
    axes.yaxis.get_major_locator().set_params(integer=True)
    axes.set(xlabel="Seconds from the hand's onset", ylabel="Trials")
    axes.set_ylim(0, max(axes.get_ylim()[1], 1))
    return figure


def flows_figure(found: dict[str, Any]) -> Figure:
    figure, panels = new_figure("Simulated demonstrations, no EEG", 10, 5, 1, 2, sharey=True)
    line = np.linspace(-17, 17, 69)
    x, y = np.meshgrid(line, line)
    titles = {"learnt": "As learnt by SVR", "optimised": "Optimised"}
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        flow = Flow.of_lists(found[name])
        velocities = flow.velocities(np.c_[x.ravel(), y.ravel()]).T.reshape(2, *x.shape)
        # No goal is ever further off than this.
        velocities[:, np.abs(x) + np.abs(y) > EXTENT] = np.nan
        axes.streamplot(x, y, *velocities, color="#b4bcc8", linewidth=0.7, arrowsize=0.8)
        axes.plot(*np.transpose(found["demonstrations"]), ".", color=COLOURS[5], markersize=2)
        paths = flow.roll_out(TEST_STARTS)
        drawn = {f"start {at + 1}": paths[:, at] for at in range(len(TEST_STARTS))}
        drawn |= {"demonstrations": np.array(found["demonstrations"])}
        for what, points in drawn.items():
            places = {"x, cm": points[:, 0], "y, cm": points[:, 1]}
            plotted(figure, "flows", {"flow": name, "part": what, **places})
        field = {"x, cm/s": velocities[0].ravel(), "y, cm/s": velocities[1].ravel()}
        grid = {"x, cm": x.ravel(), "y, cm": y.ravel()}
        plotted(figure, "flows", {"flow": name, "part": "field", **grid, **field})
        axes.plot(paths[..., 0], paths[..., 1], color=INK, linewidth=1.2)
        axes.plot(*TEST_STARTS.T, "x", color=INK)
        axes.plot(*paths[-1].T, "o", color=COLOURS[2], markersize=6)
        axes.set_title(f"{title}: ends {flow.endpoint_error():.3g} cm from the goal", fontsize=11)
        axes.set(xlim=(-17, 17), ylim=(-17, 17), aspect="equal", xlabel="x − goal (cm)")
    panels[0].set_ylabel("y − goal (cm)")
    return figure
