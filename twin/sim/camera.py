"""Simulated cameras. A fixed one draws the scenery once, and lays what moves over it by depth."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from twin.arrays import Floats, Image
from twin.control.robot import Camera, View
from twin.settings.control import CameraSettings
from twin.sim.world import Box, World


def _projection(world: World, view: View) -> list[float]:
    width, height = view.size
    matrix = list(world.bullet.computeProjectionMatrixFOV(view.fov, width / height, 0.05, 100))
    if view.lens:
        fx, fy, cx, cy = view.lens
        matrix[0], matrix[5] = 2 * fx / width, 2 * fy / height
        # The renderer samples each pixel at its lower left corner.
        matrix[8], matrix[9] = 1 - 2 * cx / width, 2 * (cy + 1) / height - 1
    return matrix


def _draw(world: World, view: View) -> tuple[Image, Floats]:
    bullet, (width, height) = world.bullet, view.size
    _, _, rgba, depth, _ = bullet.getCameraImage(
        width,
        height,
        bullet.computeViewMatrix(view.eye, view.target, view.up),
        _projection(world, view),
        lightDirection=(1.2, -0.8, 2.5),
        lightAmbientCoeff=0.6,
        lightDiffuseCoeff=0.4,
        lightSpecularCoeff=0.0,
        flags=bullet.ER_NO_SEGMENTATION_MASK,
        renderer=bullet.ER_TINY_RENDERER,
    )
    # A PyBullet built without NumPy gives flat tuples.
    return (
        np.asarray(rgba, np.uint8).reshape(height, width, 4),
        np.asarray(depth, np.float32).reshape(height, width),
    )


def _without_alpha(rgba: Image) -> Image:
    import cv2

    return cv2.cvtColor(rgba, cv2.COLOR_RGBA2RGB)


def render_whole(world: World, view: View) -> Image:
    return _without_alpha(_draw(world, view)[0])


@lru_cache(maxsize=4)
def _background(scenery: tuple[Box, ...], view: View) -> tuple[Image, Floats]:
    stage = World()
    try:
        for size, centre, colour in scenery:
            stage.add_box(size, centre, colour, solid=False)
        return _draw(stage, view)
    finally:
        stage.close()


def render(world: World, view: View) -> Image:
    """The same picture as `render_whole`. The renderer's time goes into filling pixels."""
    return _render(world, view)[0]


def _without_scenery(world: World, view: View) -> tuple[Image, Floats]:
    for body, (_, _, colour) in world.scenery.items():
        world.bullet.changeVisualShape(body, -1, rgbaColor=(*colour, 0))
    rgba, depth = _draw(world, view)
    for body, (_, _, colour) in world.scenery.items():
        world.bullet.changeVisualShape(body, -1, rgbaColor=(*colour, 1))
    return rgba, depth


def _render(world: World, view: View) -> tuple[Image, Floats]:
    """The picture and its depth."""
    if not view.fixed:
        rgba, depth = _draw(world, view)
        return _without_alpha(rgba), depth
    still, still_depth = _background(tuple(world.scenery.values()), view)
    rgba, depth = _without_scenery(world, view)
    pixels = np.where(
        depth < still_depth, rgba.view(np.uint32)[..., 0], still.view(np.uint32)[..., 0]
    )
    return _without_alpha(pixels[..., None].view(np.uint8)), np.minimum(depth, still_depth)


class SimCamera(Camera):
    """The scene's camera, with the flaws that the settings ask for."""

    def __init__(
        self,
        world: World,
        view: Callable[[], View],
        settings: CameraSettings,
        rng: np.random.Generator,
    ) -> None:
        self._world, self._view, self._settings, self._rng = world, view, settings, rng
        self.size = view().size
        self._clean: Image | None = None
        self._revision = -1
        self._troubles = None
        if settings.shadows or settings.distortion or settings.blur:
            from twin.sim.troubles import Troubles

            self._troubles = Troubles(view(), settings, rng)

    def frame(self) -> Image:
        settings = self._settings
        if self._clean is None or self._revision != self._world.revision:
            view = self._view()
            x, y, z = np.add(view.eye, settings.shift).tolist()
            self._clean = self._take(replace(view, eye=(x, y, z)))
            self._revision = self._world.revision
        gains = np.multiply(settings.cast, settings.light).astype(np.float32)
        if (gains == 1).all() and not settings.noise:
            return self._clean.copy()
        noise = settings.noise * self._rng.standard_normal(self._clean.shape, np.float32)
        return np.clip(self._clean * gains + noise, 0, 255).astype(np.uint8)

    def _take(self, view: View) -> Image:
        if not (troubles := self._troubles):
            return render(self._world, view)
        view = troubles.widened(view)
        picture, depth = _render(self._world, view)
        if self._settings.shadows:
            from_lamp = _without_scenery(self._world, troubles.lamp(view))[1]
            picture = troubles.shade(picture, depth, view, from_lamp)
        return troubles.through_lens(picture)
