"""twin report"""

from pathlib import Path

from twin.cli.arguments import Arguments
from twin.settings.loading import load_settings


def main(arguments: Arguments) -> int:
    folder = Path(arguments.only_word("run's folder")).expanduser()
    load_settings(arguments.settings)  # None changes a report, but a misspelt one is refused.
    from twin.reports.run_report import write_run_report

    print(write_run_report(folder))
    return 0
