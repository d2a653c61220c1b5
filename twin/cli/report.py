"""twin report"""

from pathlib import Path

from twin.cli.arguments import Arguments
from twin.errors import TwinError, unknown_name
from twin.saving import check_name
from twin.settings.loading import load_settings


def main(arguments: Arguments) -> int:
    folder = Path(arguments.only_word("run's folder")).expanduser()
    out = load_settings(arguments.settings).out
    from twin.reports.figure_files import FORMATS, write_figures
    from twin.reports.run_report import write_run_report

    wanted = arguments.flags.get("--figures", "")
    formats = list(dict.fromkeys(filter(None, map(str.strip, wanted.lower().split(",")))))
    if unknown := [kind for kind in formats if kind not in FORMATS]:
        raise unknown_name("format for --figures:", unknown[0], FORMATS)
    figures = Path(out).expanduser() if out else folder / "figures"
    if formats:
        check_name(figures)
    if formats and out and figures.exists() and not _is_for_figures(figures):
        raise TwinError(f"{figures} holds other files. Give a new or empty folder in out=.")
    path, page = write_run_report(folder)
    print(path)
    if formats:
        write_figures(page, figures, formats)
        print(figures)
    return 0


def _is_for_figures(folder: Path) -> bool:
    from twin.reports.figure_files import CAPTIONS

    return folder.is_dir() and ((folder / CAPTIONS).is_file() or not any(folder.iterdir()))
