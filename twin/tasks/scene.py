"""The things around the robot, as a task deals with them."""

from abc import ABC, abstractmethod
from typing import Any

from twin.sim.camera import View

SceneValues = dict[str, Any]
"""Plain numbers, strings and arrays by name, which can cross to another process."""


class Scene:
    """A scene of which nothing is known: the real world, unless a scenario can measure it.

    A scenario's `real_scene` is built as `Scene(camera, model, settings)`.
    """

    ready: bool = True
    """False until the camera shows what was last arranged."""

    def arrange(self, layout: SceneValues) -> None:
        """Lay out the next trial, while the robot is at home. An empty layout clears a table."""

    def steer(self, values: SceneValues) -> None:
        """Move what is neither robot nor object, such as the person's hand."""

    def state(self) -> SceneValues:
        """The truth, for scoring. Cheap enough for every step."""
        return {}

    def survey(self) -> SceneValues:
        """The truth as of now, even where finding it takes a look through the camera."""
        return self.state()

    def close(self) -> None:
        """Safe to call twice."""


class PhysicsScene(Scene, ABC):
    """A scene in PyBullet, built as `Scene(world, body, model, settings)`.

    The constructor makes every body, so that a second world can mirror the first.
    """

    def camera_view(self) -> View:
        """Where the agent's camera is."""
        return self.spectator_view()

    @abstractmethod
    def spectator_view(self) -> View:
        """Where videos and `env.render()` look from: the user's side. See user_side.py."""
