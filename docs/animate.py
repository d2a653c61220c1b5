"""Makes the README's animation from four runs on synthetic EEG.

python docs/animate.py [FOLDER]   # with a folder, the runs are kept there and used again
"""

import sys
from pathlib import Path

import twin
from twin.saving import scratch_folder
from twin.viewing.encoding import write_video
from twin.viewing.film import Film, Shot

SIZE, RATE = (800, 450), 100 / 7
# Each scenario's settings, the viewpoint, the speed, and the seconds shown before the decision.
# The last trial of each run is shown.
CLIPS = {
    "pick_place": ({}, (55, 32, 1.22), 3, 3),
    "handover": ({}, (62, 28, 1.0), 4, 4),
    "select": ({}, (20, 25, 1.1), 6, 1.5),
    "teleop": ({"seed": 1, "trials": 4}, (58, 22, 0.55), 2.5, 0),
}


def clip(scenario: str, folder: Path) -> list:
    settings, viewpoint, speed, lead = CLIPS[scenario]
    if not folder.exists():
        twin.run_scenario(scenario, report=False, out=folder, **{"trials": 1} | settings)
    film = Film(folder, Shot(SIZE, viewpoint, follows=False, speed=speed))
    timeline, trial = film.timeline, film.timeline.attempts[-1]
    cued = (
        time
        for time, _ in timeline.decisions
        if time > trial.start and timeline.step_at(time).intent
    )
    times = film.times([(next(cued) - lead, trial.end)], RATE)
    # The outcome stays for half a second.
    return [*film.frames(times), *[film.frame(trial.end - 0.01)] * round(RATE / 2)]


if __name__ == "__main__":
    with scratch_folder() as scratch:
        runs = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)
        frames = [frame for scenario in CLIPS for frame in clip(scenario, runs / scenario)]
    write_video(Path(__file__).parent / "images/robots.gif", iter(frames), len(frames), RATE)
