"""Starts a run, and sees that its folder is complete however it ends."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from twin import system
from twin.arrays import one_thread
from twin.environment import TwinEnv
from twin.errors import SafetyStop
from twin.reports import ahead
from twin.runs import folder
from twin.runs.operator import Operator
from twin.runs.result import RunResult
from twin.runs.runner import Runner
from twin.runs.timing import Timing
from twin.runs.watchers import Watcher
from twin.settings import unused
from twin.settings.loading import load_settings
from twin.settings.model import Settings


def run_scenario(scenario: str | Path, *, yes: bool = False, **settings: Any) -> RunResult:
    """Run a scenario, as `python -m twin.run` does.

    Settings are keywords; a section is a dict, as in `eeg={"files": [...]}`. `yes` arms a real
    robot without asking. Bad input raises TwinError. A safety stop or a missed `expect` does not
    raise: see the result's `status` and `failed_expectations`.
    """
    given = {"scenario": scenario, **settings}
    result = run(load_settings(given), Operator(yes), given=given)
    if result.status == "interrupted":
        raise KeyboardInterrupt(result.summary["stop_reason"])
    return result


def run(
    settings: Settings,
    operator: Operator,
    watchers: Sequence[Watcher] = (),
    given: Mapping[str, object] | None = None,
    use_spare_core: bool = False,
) -> RunResult:
    """`given` is what the user wrote. They are told which of it has no effect."""
    timing = Timing()
    folder.refuse_overwriting(settings)
    decodes = settings.decoder.name != "oracle"
    with one_thread(decodes), system.termination_as_interrupt(), ExitStack() as stack:
        reporter = None
        if use_spare_core and ahead.is_worthwhile(settings):
            reporter = stack.enter_context(closing(ahead.ReportAhead()))
            watchers = [*watchers, reporter]
        with closing(TwinEnv(settings)) as env:
            if _wants_console(env, operator):
                from twin.console.operator import ConsoleOperator

                operator = ConsoleOperator()
            stack.callback(operator.close)
            runner = Runner(env, operator, watchers, timing)
            if given is not None:
                loaded = runner.decoder.settings if runner.decoder else None
                idle = unused.idle_keys(settings, unused.OF_RUN)
                idle |= unused.overruled_keys(settings, loaded)
                unused.warn_of(unused.unused_keys(settings, given, idle))
            runner.run()
        if not runner.disk_full:
            runner.measure()
        if settings.report and not runner.disk_full:
            if not (reporter and reporter.write(runner.folder)):
                from twin.reports.run_report import write_run_report

                write_run_report(runner.folder)
            runner.write_results()
        result = RunResult(runner.folder, runner.summary(), settings.expect, runner.code_failed)
        operator.take_leave(runner)
        if settings.video and not runner.disk_full:
            from twin.viewing.film import write_run_video

            write_run_video(runner.folder)
    return result


def run_to_the_end(settings: Settings, watchers: Sequence[Watcher] = ()) -> RunResult:
    """For an analysis, which has no use for part of a run."""
    result = run(settings, Operator(), watchers)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    if result.status != "completed":
        raise SafetyStop(
            f"The {settings.scenario} run was stopped. {result.summary['stop_reason']}"
        )
    return result


def _wants_console(env: TwinEnv, operator: Operator) -> bool:
    wanted: bool | None = env.settings.console.enabled
    live_person = env.eeg.live and not env.eeg.synthetic
    return live_person and not operator.consented if wanted is None else wanted
