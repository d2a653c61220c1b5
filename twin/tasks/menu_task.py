"""The task of a Scenario whose user chooses from menus, laid over the camera's picture."""

import logging
from collections.abc import Sequence
from typing import cast

import numpy as np
from gymnasium import spaces

from twin.arrays import Image
from twin.eeg.stimuli import EVOKED, MOST_ITEMS, REST, items_of
from twin.errors import TwinError
from twin.paradigms.briefing import Briefing
from twin.paradigms.cued import Cued
from twin.paradigms.evoked import FLASH_SPACE, Evoked, evoked_classes, evoked_paradigm
from twin.paradigms.paradigm import Block
from twin.paradigms.trial import Metrics, Trial
from twin.settings.model import Settings
from twin.spaces import RobotState, TaskObservation
from twin.tasks import tabletop
from twin.tasks.menu_scoring import Decision, MenuTrial, Selection, menu_metrics
from twin.tasks.menus import CANCEL, HALVES, MenuWalk, Offer
from twin.tasks.own_code import MOST_MENUS, menus_of, tasks_of
from twin.tasks.scenario_task import ScenarioTask
from twin.timing import STEPS_PER_SECOND, Phase


class MenuTask(ScenarioTask):
    """A trial is a whole task: an option from each menu, and then the robot's work."""

    extra_spaces = FLASH_SPACE | {"chosen": spaces.MultiDiscrete([MOST_ITEMS + 1] * MOST_MENUS)}

    @classmethod
    def classes(cls, settings: Settings) -> tuple[str, ...]:
        longest = max(map(len, menus_of(cls.scenario, settings)))
        return evoked_classes(settings, longest) if settings.paradigm in EVOKED else (*HALVES, REST)

    def _paradigm_for(self, block: Block) -> Cued:
        settings, evoked = self.settings, self.settings.paradigm in EVOKED
        self._menus = menus_of(self.scenario, settings)
        self._sight, self._trouble = tabletop.sight_of(self.model, settings), ""
        self._slots = items_of(self.classes(settings)) if evoked else ()
        if lacking := [name for name in self._slots or HALVES if name not in block.classes]:
            raise TwinError(
                f"This run needs EEG for {', '.join(self._slots or HALVES)}, and has none for "
                f"{lacking[0]}. Check eeg.labels."
            )
        things = self._own.things
        self._buttons = [name for menu in self._menus for name in menu if name not in things]
        self._wishes, self._round, self._missed = self.rng.spawn(1)[0], list[str](), set[str]()
        self._walk = MenuWalk(self._menus, self._slots, self._buttons)
        self._walk.abandoned = True
        return evoked_paradigm(settings, block) if evoked else Cued(settings, block)  # type: ignore[arg-type]

    def briefing(self) -> Briefing:
        paradigm = self.paradigm
        if paradigm.calibrating or isinstance(paradigm, Evoked):
            return paradigm.briefing()
        return Briefing(paradigm.told_or_free("halving"), bars=False)

    def _rehearse(self, block: Block) -> None:
        tasks = tasks_of(menus_of(self.scenario, self.settings))
        self._own.intent(self._state({}), tasks)
        for task in tasks:
            self._try_judging(task)

    @property
    def offers(self) -> tuple[Offer, ...]:
        return self._walk.offers

    @property
    def chosen(self) -> tuple[str, ...]:
        return tuple(self._walk.chosen)

    def observation(self) -> TaskObservation:
        chosen = np.zeros(MOST_MENUS, np.int64)
        for index, name in enumerate(self._walk.chosen):
            chosen[index] = self._menus[index].index(name) + 1
        return {"flash": np.zeros(MOST_ITEMS, np.int8), **super().observation(), "chosen": chosen}

    def begin_trial(self) -> None:
        super().begin_trial()
        self._walk = MenuWalk(self._menus, self._slots, self._buttons)
        self._looked_at = -STEPS_PER_SECOND
        # Until the first frame, the things are taken to be where they were put.
        self._walk.places = tabletop.places(self._starts, tabletop.camera_view(self.model))
        self._decisions: list[Decision] = []
        self._selections: list[Selection] = []
        self._menu_seconds = self._seconds = 0.0
        self._draw_task()

    def _draw_task(self) -> None:
        """The first menu's options come in shuffled rounds, each with one trial of rest."""
        rng, menus = self._wishes, [[n for n in menu if n != CANCEL] for menu in self._menus]
        if not self._round:
            rest = [REST] if REST in self.paradigm.classes else []
            self._round = rng.permutation([*menus[0], *rest]).tolist()
        first, self._wanted = self._round.pop(), [str(rng.choice(menu)) for menu in menus]
        own = self._own.intent(self._state({}), tasks_of(self._menus))
        if own == REST and REST not in self.paradigm.classes:
            raise TwinError("The user is to rest, and this EEG has no rest. Name it in eeg.labels.")
        self._resting = (own or first) == REST
        if not self._resting:
            self._wanted = own.split("/") if own else [first, *self._wanted[1:]]

    @property
    def _option_wanted(self) -> str:
        """A user who sees a wrong choice on the screen cancels, or else stops attending."""
        chosen = self._walk.chosen
        if self._resting:
            return REST
        if chosen == self._wanted[: len(chosen)]:
            return self._wanted[len(chosen)]
        return CANCEL if CANCEL in self._menus[len(chosen)] else REST

    def wanted(self) -> str:
        slot, classes = self._walk.slot_for(self._option_wanted), self.paradigm.classes
        # Recordings without rest cannot look away.
        return slot if slot in classes else str(self._wishes.choice(classes))

    def arrange(self) -> None:
        self._taken = False
        self._asked = self.intent if self.paradigm.closed_loop else None
        if isinstance(self.paradigm, Evoked):
            offers = self.offers
            self.paradigm.offer([each.slot for each in offers], [each.place for each in offers])

    def present(self, frame: Image) -> Image:
        """Until something is chosen, the screen follows what the camera finds."""
        paradigm = self.paradigm
        if paradigm.calibrating or self._decisions or paradigm.phase != Phase.PAUSE:
            return frame
        if paradigm.steps >= self._looked_at + STEPS_PER_SECOND:
            self._looked_at = paradigm.steps
            try:
                self._walk.places = tabletop.find_in_picture(frame, self._sight, self._things)
            except TwinError as error:
                self._walk.places = {}
                if str(error) != self._trouble:
                    logging.getLogger(__name__).warning(error)
                self._trouble = str(error)
            if self.intent == self._asked:
                self.intent = self.wanted()
                self.arrange()
            else:
                asked = self._asked
                self.arrange()
                self._asked = asked
        return frame

    def finished(self, robot: RobotState) -> bool:
        if not self.paradigm.decided:
            # An agent that only moves, and never chooses, is done once it has done the task.
            still, state = self._stillness[0].update(robot), self._state(self.scene.state())
            return still and not self._resting and self._own.success(self._task_wanted, state)
        if not self._taken:
            self._take_decision()
            self._await_arm()
            return not self._walk.complete
        return super().finished(robot)

    def _take_decision(self) -> None:
        paradigm, walk, self._taken = self.paradigm, self._walk, True
        if self.intent != self._asked:
            self._adopt_intent()
        self._warn_of_the_unseen()
        costs, menu, intended = paradigm.costs(), len(walk.chosen), self._option_wanted
        self._decisions.append(
            Decision(intended=self.intent, decoded=paradigm.decoded, tries=costs["tries"])
        )
        self._menu_seconds += costs["decision_seconds"]
        walk.take(paradigm.decoded)
        if paradigm.played_out and not walk.complete:
            walk.abandoned = True
        if walk.over or len(walk.chosen) > menu:
            nothing = REST if paradigm.decoded == REST else None
            self._selections.append(
                Selection(
                    intended=intended,
                    decoded=walk.chosen[menu] if len(walk.chosen) > menu else nothing,
                    options=len(self._menus[menu]),
                    seconds=round(self._menu_seconds, 3),
                )
            )
            self._menu_seconds = 0.0

    def _adopt_intent(self) -> None:
        """A recording or a person has said what was meant, and the task follows."""
        walk, meant = self._walk, self._walk.options_of(self.intent)
        if all(each["intended"] == each["decoded"] == REST for each in self._decisions):
            self._resting = self.intent == REST
        menu = len(walk.chosen)
        on_course = not self._resting and walk.chosen == self._wanted[:menu]
        if on_course and meant and self._wanted[menu] not in meant:
            self._wanted[menu] = meant[0]

    def _warn_of_the_unseen(self) -> None:
        known = {*self._walk.places, *self._buttons, *self._missed}
        if unseen := [name for menu in self._menus for name in menu if name not in known]:
            self._missed.update(unseen)
            logging.getLogger(__name__).warning(
                "The camera did not find %s, so the user cannot choose that. Check the light, and "
                "that nothing is in the way.",
                ", ".join(unseen),
            )

    @property
    def _task_wanted(self) -> str:
        return REST if self._resting or CANCEL in self._wanted else "/".join(self._wanted)

    def judge(self, robot: RobotState) -> Trial | None:
        if not self._taken:
            self._take_decision()
        paradigm, walk = self.paradigm, self._walk
        self._seconds += paradigm.costs()["seconds"]
        if not walk.over:
            return None
        self.exhausted = paradigm.played_out
        first, wanted, chosen = self._selections[0], self._task_wanted, "/".join(walk.chosen)
        gave_up = paradigm.decided and self._selections[-1]["decoded"] is None
        order = chosen if walk.complete else None if gave_up or not paradigm.decided else REST
        row = self._row(wanted, order, self._state(self.scene.survey()))
        whole = MenuTrial(
            intended=first["intended"],
            decoded=first["decoded"],
            executed=row["executed"],
            success=row["success"] and not gave_up,
            intended_task=wanted,
            decoded_task=chosen or first["decoded"],
            wrong_move=walk.complete and chosen != wanted,
            tries=sum(each["tries"] for each in self._decisions),
            decision_seconds=round(sum(each["seconds"] for each in self._selections), 3),
            seconds=round(self._seconds, 3),
            selections=self._selections,
            decisions=self._decisions,
        )
        return cast(Trial, {**row, **whole})

    def under_way(self) -> str:
        return "chosen: " + " → ".join(self.chosen) if self.chosen else ""

    def why_failed(self, row: Trial) -> str:
        answered, last = self.chosen, self._selections[-1]
        if answered and last["decoded"] in (None, REST) and last["intended"] != REST:
            return f"After {'/'.join(answered)}, the decoder made no further choice."
        return super().why_failed(row)

    @classmethod
    def metrics(cls, trials: Sequence[Trial], classes: Sequence[str]) -> Metrics:
        return super().metrics(trials, classes) | menu_metrics(cast(Sequence[MenuTrial], trials))
