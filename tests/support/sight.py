"""What a participant can see on their page, by hit-testing and by pixels, and not by its state."""

import cv2
import numpy as np

# `sight()` names the cue that is on top at its place. Each change in a drawn frame is reported.
WATCH_CUES = """
const hits = (target, x, y) => target.contains(document.elementFromPoint(x, y));
const middle = (target) => {
  const { left, top, width, height } = target.getBoundingClientRect();
  return [left + width / 2, top + height / 2, width / 100];
};
const onTop = (selector) => [...document.querySelectorAll(selector)].find((target) =>
  target.checkVisibility({ opacityProperty: true, visibilityProperty: true }) && hits(target, ...middle(target)));
const WAYS = { right: [1, 0], left: [-1, 0], up: [0, -1], down: [0, 1] };
window.sight = () => {
  let found;
  if (onTop("#arrow")) {
    const path = document.querySelector("#arrow path"), [x, y, unit] = middle(path.parentNode);
    const head = ([dx, dy]) => [-16, 16].every((side) => hits(path, x + unit * (14 * dx + side * dy), y + unit * (14 * dy + side * dx)));
    return "arrow " + Object.keys(WAYS).filter((way) => head(WAYS[way]));
  }
  if (found = onTop("#word")) return "word " + found.innerText.toLowerCase();
  if (found = onTop(".option.cued")) return "square " + found.dataset.slot;
  if (/^Re(st|lax)/.test(onTop("#instruction")?.innerText)) return "square rest";
  if (onTop("#field") && onTop("#tool")) return "field";
  return onTop("#cross") ? "cross" : "";
};
let last = "";
const watch = () => {
  requestAnimationFrame(watch);
  const lit = [...document.querySelectorAll(".option canvas")].some((canvas) =>
    canvas.checkVisibility() && canvas.getContext("2d").getImageData(0, 0, 1, 1).data[0] > 200);
  if (lit && !window.wasLit) saw("lit");
  window.wasLit = lit;
  if (sight() !== last) saw(last = sight());
};
requestAnimationFrame(watch);
"""  # noqa: E501
_ARROWS = {"left": "left", "right": "right", "feet": "up", "forward": "up", "back": "down"}
_COLOURS = {
    "arrow": [(239, 59, 45)],
    "word": [(230, 234, 240)],
    "square": [(34, 197, 94), (230, 234, 240)],
    "field": [(213, 94, 0), (47, 199, 154)],
}


def sight_of(cue, menu=False):
    """What `sight()` should say of one of the run's cues. Nothing for a cross or a blank screen."""
    if cue in ("", "cross"):
        return ""
    if menu:
        return f"square {cue}"
    if cue in _ARROWS:
        return f"arrow {_ARROWS[cue]}"
    return f"word {cue}"


def is_painted(sight, png):
    """Whether a screenshot has the colour of that kind of cue, near its middle for an arrow."""
    kind = sight.partition(" ")[0]
    pixels = cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_COLOR)[..., ::-1].astype(int)
    if kind in ("arrow", "word"):
        height, width = pixels.shape[:2]
        pixels = pixels[height // 3 : 2 * height // 3, width // 3 : 2 * width // 3]
    return any((np.abs(pixels - colour).max(axis=2) < 8).sum() > 150 for colour in _COLOURS[kind])
