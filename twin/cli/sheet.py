"""twin sheet"""

from twin import registry
from twin.backends.rig import build_model
from twin.cli.arguments import Arguments
from twin.cli.table import table_settings
from twin.control.arm_model import ArmModel
from twin.control.table import sheet
from twin.errors import unknown_name
from twin.reports.printed_sheet import PAPERS, write_sheet
from twin.saving import drafting, unused_path


def main(arguments: Arguments) -> int:
    arguments.no_words()
    settings = table_settings(arguments)
    path = unused_path(settings.out or "sheet.pdf", ".pdf")
    if (paper := arguments.flags.get("--paper", "a4").lower()) not in PAPERS:
        raise unknown_name("paper", paper, PAPERS)
    model, entry = build_model(settings), registry.entry("scenario", settings.scenario)
    assert isinstance(model, ArmModel)
    edge = 1000 * sheet.near_edge(model)
    side = f"{abs(edge):.0f} mm {'ahead of' if edge > 0 else 'behind'}" if round(edge) else "under"
    where = (
        f"For the {registry.short_name(settings.robot.name)}, lay the arrow's tip {side} the first "
        "joint's axis, with the sheet straight ahead."
    )
    cut_outs = registry.resolve(entry["cut_outs"]) if "cut_outs" in entry else {}
    with drafting(path) as draft:
        pages = write_sheet(draft, paper, settings.table.markers or "aruco", where, cut_outs)
    print(f"Wrote {path}: {pages} pages of {paper.capitalize()}. Print it at actual size (100%),")
    print(f"and check a ruler on it. {where}")
    return 0
