"""twin view"""

from pathlib import Path

from twin import system
from twin.cli.arguments import Arguments
from twin.saving import scratch_folder, unused_path
from twin.settings.loading import load_settings


def main(arguments: Arguments) -> int:
    folder = Path(arguments.only_word("run's folder")).expanduser()
    out = load_settings(arguments.settings).out
    from twin.viewing.rerun_file import write_rerun_file
    from twin.viewing.viewer import check_screen, open_viewer

    if out:
        write_rerun_file(folder, path := unused_path(out, ".rrd"))
        print(path)
        return 0
    check_screen()
    with system.termination_as_interrupt(), scratch_folder() as name:
        scratch = Path(name)
        start = write_rerun_file(folder, scratch / "run.rrd")
        print("Rerun is opening. Close its window, or press Ctrl-C here, to end.", flush=True)
        open_viewer(scratch / "run.rrd", scratch, start)
    return 0
