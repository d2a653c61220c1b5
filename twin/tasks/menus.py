"""The way through a Scenario's menus: which class stands for which option at each decision."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from twin.eeg.stimuli import REST, Place

CANCEL = "cancel"
HALVES = ("left", "right")
Menus = tuple[tuple[str, ...], ...]


class Offer(NamedTuple):
    """One option on the participant's screen."""

    name: str
    slot: str
    """The class that chooses it. In halving, several options share one."""
    place: Place
    button: bool
    """No thing stands there, so the screen draws the name."""


def button_places(names: Sequence[str]) -> dict[str, Place]:
    """In a row along the picture's lower edge."""
    return {name: ((index + 1) / (len(names) + 1), 0.92) for index, name in enumerate(names)}


class MenuWalk:
    """With `slots`, a menu's nth option has the nth slot. Without, each decision halves it."""

    def __init__(self, menus: Menus, slots: Sequence[str], buttons: Sequence[str]) -> None:
        self._menus, self._slots, self._buttons = menus, slots, buttons
        self.places: Mapping[str, Place] = {}
        """Where the camera found each thing. One that it did not find is not offered."""
        self.chosen: list[str] = []
        self.abandoned = False
        """The user cancelled, or attended to nothing."""
        self._left, self._rested = menus[0], False

    @property
    def complete(self) -> bool:
        return len(self.chosen) == len(self._menus) and not self.abandoned

    @property
    def over(self) -> bool:
        return self.complete or self.abandoned

    @property
    def offers(self) -> tuple[Offer, ...]:
        if self.over:
            return ()
        menu = self._menus[len(self.chosen)]
        buttons = button_places([name for name in menu if name in self._buttons])
        places = {**self.places, **buttons}
        names = [name for name in self._left if name in places]
        if self._slots:
            slots = [self._slots[menu.index(name)] for name in names]
        else:
            names.sort(key=lambda name: places[name][0])
            slots = [HALVES[2 * index >= len(names)] for index in range(len(names))]
        return tuple(
            Offer(name, slot, places[name], name in buttons)
            for name, slot in zip(names, slots, strict=True)
        )

    def slot_for(self, name: str) -> str:
        """What a user who wants this option does. If it is not on offer, they rest."""
        return next((offer.slot for offer in self.offers if offer.name == name), REST)

    def options_of(self, slot: str | None) -> tuple[str, ...]:
        return tuple(offer.name for offer in self.offers if offer.slot == slot)

    def take(self, slot: str | None) -> None:
        # A task takes many halvings, and one that is misread as rest should not end it.
        self._rested = slot == REST and not self._slots and not self._rested
        if self._rested:
            return
        self._left = self.options_of(slot)
        if len(self._left) == 1:
            self.chosen += self._left
        self.abandoned = self._left in ((), (CANCEL,))
        if len(self._left) == 1 and not self.over:
            self._left = self._menus[len(self.chosen)]
