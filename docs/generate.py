"""Writes the pages in docs/reference/ from the code. `make docs` runs it."""

import ast
import inspect
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from types import ModuleType

from pydantic import create_model

import twin
from twin import measures, registry, wrappers
from twin.cli.list import described
from twin.cli.main import COMMANDS
from twin.errors import TwinError
from twin.settings.loading import load_settings
from twin.settings.section import Section

FOLDER = Path(__file__).parent / "reference"
NOTICE = "<!-- Written by docs/generate.py. Change the code, and run `make docs`. -->"
Rows = Mapping[str, tuple[str, str]]

# What a page names is public for good, so these classes show only the members listed.
MEMBERS = {
    "ArmController": "plan decision find move_to pick place home toward locate model belief",
    "Controller": "look note act reset",
    "Decoder": "classes channels sfreq fit reset update mark state restore",
    "Prediction": "end probabilities",
    "RunResult": "folder summary status metrics trials failed_expectations exit_status",
    "DecodedIntent": "",
    "MotionOnly": "",
}
MEASURES = (
    "trace_of decision_time_advantage time_advantage computational_delay total_time_advantage "
    "false_alarms_per_minute idle_spans classification_scores mann_whitney "
    "gaussian_process_interval"
)


def pages() -> dict[str, str]:
    parts = {"commands.md": commands(), "settings.md": settings(), "api.md": api()}
    return {name: "\n\n".join([NOTICE, *blocks]) + "\n" for name, blocks in parts.items()}


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [header := list(header), ["---"] * len(header), *rows]
    cells = ([cell.replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def commands() -> Iterator[str]:
    yield "# Commands"
    yield (
        "Every command also takes [settings](settings.md) as `key=value` words, in any order. "
        "`twin COMMAND --help` prints the same as this page."
    )
    yield "```sh\ntwin run scenario=pick_place sim seed=1\n```"
    for name, usage in COMMANDS.items():
        yield f"## `twin {name}`"
        yield f"{usage.summary}\n\n```text\n{f'twin {name} {usage.synopsis}'.strip()}\n```"
        if usage.flags:
            yield table(["Flag", "Meaning"], ([f"`{f}`", text] for f, text in usage.flags.items()))
    yield "## Analyses"
    yield "These are the names for `twin evaluate --analysis NAME`."
    analyses = registry.entries("analysis").items()
    yield table(["Name", "Does"], ([f"`{name}`", entry["summary"]] for name, entry in analyses))


def key_table(rows: Rows) -> str:
    return table(
        ["Key", "Default", "Meaning"],
        ([f"`{key}`", "" if v == "unset" else f"`{v}`", text] for key, (v, text) in rows.items()),
    )


def changes(rows: Rows, before: Rows) -> str:
    changed = (f"`{k}={v}`" for k, (v, _) in rows.items() if k in before and v != before[k][0])
    return ", ".join(changed)


def settings() -> Iterator[str]:
    yield "# Settings"
    yield (
        "Give a setting as `key=value` on any command, as a keyword in Python, or in a scenario "
        "file: see [Commands and settings](../settings.md). An empty default means unset. This "
        "command lists the keys and values of one combination:"
    )
    yield "```sh\ntwin list settings scenario=pick_place robot=kinova_gen3 decoder=riemann\n```"
    common = described(load_settings({}))
    groups: dict[str, dict[str, tuple[str, str]]] = defaultdict(dict)
    sections = {key.partition(".")[0] for key in common if "." in key}
    for key, row in common.items():
        section = key.partition(".")[0]
        groups[f"`{section}`" if section in sections else "The run"][key] = row
    yield "## Common settings"
    for title, rows in groups.items():
        yield f"### {title}\n\n{key_table(rows)}"
    yield "## Scenarios"
    for name in sorted(registry.entries("scenario")):
        yield from scenario_settings(name, common)
    for title, kind in (("Decoders", "decoder"), ("Rules", "decision"), ("Robots", "robot")):
        yield f"## {title}"
        yield from part_settings(kind, common)


def scenario_settings(name: str, common: Rows) -> Iterator[str]:
    rows = described(load_settings({"scenario": name}))
    yield f"### `scenario={name}`"
    usual = {key: row for key, row in common.items() if key not in ("scenario", "trials")}
    trials = load_settings({"scenario": name}).trials
    trials = trials or registry.load("scenario", name, "task").default_trials
    yield f"It runs {trials} trials, and sets {changes(rows, usual)}."
    parts = ("robot", "decoder", "decision")
    own = {k: row for k, row in rows.items() if k not in common and not k.startswith(parts)}
    yield key_table(own)
    for key, value in (("preset", "paper"), ("paradigm", "p300"), ("paradigm", "imagery")):
        try:
            other = described(load_settings({"scenario": name, key: value}))
        except TwinError:
            continue
        if changed := changes({k: row for k, row in other.items() if k != key}, rows):
            yield f"`{key}={value}` sets {changed}."
        added = {k: row for k, row in other.items() if k not in rows and not k.startswith(parts)}
        if added:
            yield f"It adds:\n\n{key_table(added)}"


def part_settings(kind: str, common: Rows) -> Iterator[str]:
    names: dict[str, list[str]] = defaultdict(list)
    entries = {name: dict(entry) for name, entry in registry.entries(kind).items()}
    for name, driver in registry.entries("driver").items() if kind == "robot" else ():
        entries[name] = entries.get(name, {"key": "robot.driver"}) | driver
    if kind == "robot":
        own_driver = "twin.settings.drivers:OwnDriverSettings"
        entries["FILE.py"] = {"key": "robot.driver", "settings": own_driver}
    for name, entry in sorted(entries.items()):
        if "settings" not in entry:
            continue
        where, _, short = name.rpartition("/")
        if short == "custom":
            short = "FILE.urdf" if kind == "robot" else "package.module:Name"
        title = f"`{entry.get('key', kind)}={short}`" + (f" ({where})" if where else "")
        section = registry.resolve(entry["settings"])
        own = described(create_model("Part", __base__=Section, **{kind: (section, section())})())
        if rows := {key: row for key, row in own.items() if key != kind and common.get(key) != row}:
            names[key_table(rows)].append(title)
    for rows_text, titles in names.items():
        yield f"### {', '.join(titles)}\n\n{rows_text}"


def api() -> Iterator[str]:
    yield "# Python API"
    yield (
        "These names stay compatible from release to release. [Python](../python.md) shows how to "
        "start, and describes the Gymnasium environments."
    )
    yield '```python\nimport twin\n\nresult = twin.run_scenario("pick_place", trials=3)\n```'
    for module, names in (
        (twin, twin.__all__),
        (wrappers, wrappers.__all__),
        (measures, MEASURES.split()),
    ):
        yield f"## `{module.__name__}`"
        for name in names:
            yield from entry_of(module, name)


def entry_of(module: ModuleType, name: str) -> Iterator[str]:
    thing = getattr(module, name)
    yield f"### `{name}`"
    if name == "Skill":
        yield "The type of a plan or a skill: a generator that yields one `motion` a step."
        return
    node = ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]
    if isinstance(node, ast.FunctionDef):
        yield f"```text\n{signature(node)}\n```"
    elif module is wrappers:
        built = next(n for n in node.body if getattr(n, "name", "") == "__init__")
        yield f"```text\n{signature(built).replace('__init__', name)}\n```"
    yield inspect.getdoc(thing) or ""
    if isinstance(node, ast.ClassDef) and (rows := list(members(node))):
        yield table(["Member", "Meaning"], rows)


def signature(function: ast.FunctionDef) -> str:
    for argument in ast.walk(function.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    return f"{function.name}({re.sub(r'^self(, )?', '', ast.unparse(function.args))})"


def members(node: ast.ClassDef) -> Iterator[list[str]]:
    """An attribute with no docstring shares the next one's."""
    shown, waiting = MEMBERS.get(node.name), []
    for member, after in pairwise([*node.body, ast.Pass()]):
        if isinstance(member, ast.FunctionDef):
            name, text = member.name, ast.get_docstring(member)
            is_property = "property" in map(ast.unparse, member.decorator_list)
            waiting = [name if is_property else signature(member)]
        elif isinstance(member, ast.AnnAssign):
            name = ast.unparse(member.target)
            text = ast.literal_eval(after.value) if isinstance(after, ast.Expr) else None
            default = member.value.value if isinstance(member.value, ast.Constant) else None
            if name[0] != "_":
                waiting.append(name if default is None else f"{name} = {default!r}")
        else:
            continue
        if text:
            if name[0] != "_" and (shown is None or name in shown.split()):
                yield [", ".join(f"`{each}`" for each in waiting), " ".join(text.split())]
            waiting = []


if __name__ == "__main__":
    for page, text in pages().items():
        (FOLDER / page).write_text(text, encoding="utf-8", newline="\n")
