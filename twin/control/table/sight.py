"""All that vision is told of the table and the camera. None of it is the simulation's truth."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from twin import registry
from twin.arrays import Floats, Image
from twin.control.arm_model import ArmModel
from twin.control.robot import View
from twin.control.table import sheet
from twin.control.table.lens import Lens, read_lens
from twin.control.table.markers import find_markers, have_moved, view_from
from twin.control.table.stored import Colour, table_of
from twin.settings.model import Settings

Spots = dict[str, tuple[float, float] | None]
"""A pixel on each thing that vision knows by its colour, or None where it was not found."""


@dataclass(frozen=True)
class Sight:
    model: ArmModel
    placement: sheet.Placement
    """From the touch-off, or else the nominal one."""
    markers: str | None = None
    lens: Lens | None = None
    colours: Mapping[str, Colour] = field(default_factory=dict)
    """Those that were sampled, by the thing's name."""
    seen_before: Mapping[int, Floats] = field(default_factory=dict)
    """The ArUco markers' corners in the picture of the cleared table, at the touch-off."""

    @classmethod
    def of(cls, model: ArmModel, settings: Settings) -> "Sight":
        table, intrinsics = table_of(settings), settings.camera.intrinsics
        seen = table.touch_off.markers_seen if table.touch_off else {}
        return cls(
            model,
            table.touch_off.placement() if table.touch_off else sheet.nominal(model),
            table.markers,
            read_lens(Path(intrinsics).expanduser()) if intrinsics else None,
            table.colours.get(registry.short_name(settings.scenario), {}),
            {number: np.array(at) for number, at in seen.items()},
        )

    def markers_in(self, image: Image) -> Mapping[int, Floats]:
        """While those in view show that nothing has moved, the covered ones count too."""
        now = find_markers(image)
        return now if have_moved(now, self.seen_before) else {**now, **self.seen_before}

    def moved_note(self, image: Image) -> str:
        """For `twin doctor`."""
        if not (self.seen_before and have_moved(find_markers(image), self.seen_before)):
            return ""
        return " The camera or the sheet has moved since the touch-off. If the sheet has, redo it."

    def view_from_sheet(self, image: Image) -> View:
        """Where the camera was. Raises TwinError if the ArUco markers do not show that."""
        size, top = (image.shape[1], image.shape[0]), self.model.table_height
        return view_from(self.markers_in(image), size, self.lens, self.placement, top)

    def view(self, image: Image, assumed: View) -> View:
        """Without the sheet, the camera must be where it is assumed to be."""
        if self.markers == "aruco":
            return self.view_from_sheet(image)
        if self.lens:
            return replace(assumed, lens=self.lens.pinhole, distortion=self.lens.distortion)
        return assumed
