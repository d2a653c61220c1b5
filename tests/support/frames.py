"""Reads the pixels of the participant's patches, as a light meter would."""

import json
import time

import numpy as np

# A patch's luminance in each frame, or null where it is clear. It is read after the page has drawn.
WATCH_PATCHES = """() => {
  window.seen = [];
  window.luminances = () => Object.fromEntries([...document.querySelectorAll(".option")].map((option) => {
    const [red, , , alpha] = option.querySelector("canvas").getContext("2d").getImageData(0, 0, 1, 1).data;
    return [" " + option.dataset.slot, alpha && option.checkVisibility() ? (red / 255) ** 2.2 : null];
  }));
  const watch = (moment) => {
    requestAnimationFrame(watch);
    seen.push([moment / 1000, luminances()]);
  };
  requestAnimationFrame(watch);
}"""  # noqa: E501


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


def lit(page):
    return [
        slot.strip() for slot, light in page.evaluate("luminances()").items() if light is not None
    ]


def frequencies_in(page):
    """By slot, once the latest flicker has shown enough frames to tell. Dropped ones do no harm."""
    frames = []
    for moment, lights in json.loads(page.evaluate("JSON.stringify(seen)")):
        if not lights:
            frames = []
        elif None not in lights.values():
            frames.append((moment, lights))
    times = np.array([moment for moment, _ in frames])
    gaps = np.diff(times)
    # Only frames that follow each other tell a frequency from its aliases.
    if len(frames) < 60 or np.ptp(times) < 1.5 or (gaps < 0.02).sum() < 15:
        return None
    hertz = np.arange(3, 0.49 / np.median(gaps[gaps < 0.02]), min(0.02, 0.1 / np.ptp(times)))
    turns = 2 * np.pi * np.outer(hertz, times - times[0])
    waves = np.linalg.qr(np.stack([np.sin(turns), np.cos(turns)], axis=2))[0]
    found = {}
    for slot in frames[0][1]:
        light = np.array([lights[slot] for _, lights in frames]) - 0.5
        explained = ((light @ waves) ** 2).sum(axis=1) / (light @ light)
        assert explained.max() > 0.8 and np.ptp(light) > 0.8, (slot, explained.max(), gaps)
        found[slot.strip()] = hertz[explained.argmax()]
    return found
