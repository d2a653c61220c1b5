"""A controller that is written as a plan of skills."""

from abc import abstractmethod
from collections.abc import Generator, Sequence

import numpy as np

from twin import registry
from twin.arrays import Floats, Image
from twin.control.arm_model import ArmModel
from twin.control.controller import Belief, Controller
from twin.control.skills import STILL, ArmSkills, Skill
from twin.errors import SafetyStop, TwinError
from twin.settings.model import Settings
from twin.spaces import Observation

Point = Floats | Sequence[float]


class ArmController(Controller):
    """Write `plan`, and chain skills in it with `yield from`. Points are metres from the base.

    When a skill cannot be done, the plan ends: `note` says why, and the arm puts back what it
    holds and goes home.
    """

    model: ArmModel
    """The arm."""
    observation: Observation
    belief: Belief
    """The newest of each."""

    def __init__(self, model: ArmModel, settings: Settings) -> None:
        if not isinstance(model, ArmModel):
            raise TwinError(
                f"{type(self).__name__} is for arms, and {settings.robot.name} is none."
            )
        super().__init__(model, settings)
        self._skills = ArmSkills(model, settings.safety.speed, strict=True)
        self._steps: Skill | None = None

    @abstractmethod
    def plan(self) -> Skill:
        """Yields one motion a step, from the start of each trial. After it, the arm stands."""

    def reset(self) -> None:
        self._steps = None

    def act(self, observation: Observation, belief: Belief) -> Floats:
        self.observation, self.belief = observation, belief
        self._skills.see(observation["robot"])
        if self._steps is None:
            self._steps = self._follow_plan()
        return next(self._steps, STILL)

    def _follow_plan(self) -> Skill:
        self._skills.forget()
        self._picked: Floats | None = None
        try:
            yield from self.plan()
        except SafetyStop:
            raise
        except TwinError as error:
            self.note = str(error)
            try:
                yield from self._skills.rise()
                if self._picked is not None:
                    yield from self.place(self._picked)
                yield from self.home()
            except SafetyStop:
                raise
            except TwinError:
                return  # The supervisor takes it home after the trial.

    def decision(self) -> Generator[Floats, None, str | None]:
        """Stands still until the trial's first decision. Returns it, or None on giving up.

        With menus, it stands until each has its option, and returns them as in cup/tray.
        """
        if "chosen" in self.observation:
            menus = registry.load("scenario", self.settings.scenario, "menus")(self.settings)
            while not (chosen := self.observation["chosen"][: len(menus)]).all():
                yield STILL
            names = [menu[number - 1] for menu, number in zip(menus, chosen, strict=True)]
            return None if "cancel" in names else "/".join(names)
        while not (self.belief.choice or self.belief.decisions):
            yield STILL
        return self.belief.choice

    def find(self) -> Generator[Floats, None, dict[str, Floats]]:
        """Looks through the camera. Returns the centre of each thing that vision found, by name."""
        if "image" not in self.observation:
            raise TwinError(f"{self.settings.scenario} has no camera to find things with.")
        self.look = True
        yield STILL
        image = self.observation["image"]
        try:
            seen = _Seen(self.locate(image))
        except TwinError:
            self.pictures["What the camera saw"] = image
            raise
        for centre in seen.values():
            self._skills.mind(centre)
        return seen

    def locate(self, image: Image) -> dict[str, Floats]:
        """What `find` sees with: the scenario's vision, unless this is overridden."""
        entry = registry.entry("scenario", self.settings.scenario)
        if "vision" not in entry:
            raise TwinError(f"{self.settings.scenario} has no vision. Override locate(image).")
        return dict(registry.resolve(entry["vision"])(image, self.model, self.settings))

    def toward(self, point: Point) -> Floats:
        """One step's motion, straight at a point and as fast as is allowed."""
        motion = self._skills.toward(_point(point))
        motion[:3] /= max(1.0, float(np.linalg.norm(motion[:3])))
        return motion

    def move_to(self, point: Point) -> Skill:
        """Takes the tool there smoothly. What it holds stays upright."""
        yield from self._skills.move_to(_point(point))

    def pick(self, centre: Point, side: bool = False) -> Skill:
        """Grasps the thing that stands on the table with its centre there, and lifts it."""
        if not self.model.finger_names:
            raise TwinError("This arm has no fingers to pick with. Name them in robot.fingers.")
        if side and not self.model.steerable:
            raise TwinError("A grasp from the side needs robot.orientation=true.")
        self._skills.mind(centre := _point(centre))
        yield from self._skills.pick(centre, side)
        self._picked = centre

    def place(self, point: Point) -> Skill:
        """Sets what was picked down on the table at the point's x and y, and lets go."""
        if self._picked is None:
            raise TwinError("The arm has nothing to place. Pick something first.")
        yield from self._skills.place(_point([*point[:2], self._picked[2]]))
        self._picked = None

    def home(self) -> Skill:
        """Takes the tool home."""
        yield from self._skills.home()


class _Seen(dict[str, Floats]):
    def __missing__(self, name: str) -> Floats:
        raise TwinError(
            f"The camera did not find {name!r}. It found: {', '.join(self) or 'nothing'}."
        )


def _point(point: Point) -> Floats:
    array = np.array(point, float)
    if array.shape != (3,) or not np.isfinite(array).all():
        raise ValueError(f"A point is x, y and z in metres, and {point!r} is not.")
    return array
