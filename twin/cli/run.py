"""twin run"""

import gc
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from twin import registry
from twin.cli.arguments import Arguments
from twin.errors import TwinError, unknown_name
from twin.settings.loading import load_settings
from twin.settings.model import BACKENDS, Settings


def with_backend(arguments: Arguments, words: list[str]) -> dict[str, str]:
    """The settings, with the backend that a word or `--backend` names."""
    for word in words:
        if word in registry.entries("scenario") or registry.is_scenario_file(word):
            raise TwinError(f"Write scenario={word} to choose the scenario.")
        if word not in BACKENDS:
            raise unknown_name("backend", word, BACKENDS)
    named = {*words, arguments.flags.get("--backend"), arguments.settings.get("backend")}
    backends = sorted(filter(None, named))
    if len(backends) > 1:
        raise TwinError(f"Choose one backend, not {' and '.join(backends)}.")
    return arguments.settings | ({"backend": backends[0]} if backends else {})


def main(arguments: Arguments) -> int:
    settings = load_settings(given := with_backend(arguments, arguments.words))
    if not settings.scenario:
        names = ", ".join(registry.entries("scenario"))
        raise TwinError(f"Say what to run with scenario=NAME. The scenarios are: {names}.")
    return run_and_show(settings, given, "--yes" in arguments.flags)


@contextmanager
def _importing_for_good() -> Iterator[None]:
    """Modules are never garbage, and searching them for it takes a sixth of a short run."""
    if "twin.launch" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def run_and_show(settings: Settings, given: Mapping[str, str], consented: bool) -> int:
    with _importing_for_good():
        from twin.cli.terminal import ProgressBar, show_result
        from twin.launch import run
        from twin.runs.operator import Operator

    result = run(settings, Operator(consented), [ProgressBar()], given, use_spare_core=True)
    show_result(result)
    return result.exit_status
