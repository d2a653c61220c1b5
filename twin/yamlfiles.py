"""Users' YAML files, within limits on their size and depth."""

import re
from pathlib import Path
from typing import Any

import yaml

from twin.errors import TwinError
from twin.textfiles import read_text

MAX_YAML_BYTES = 2_000_000
MAX_YAML_DEPTH = 20
MAX_YAML_VALUES = 100_000
"""Counted with every alias written out."""
# With single backslashes. Text that a program wrote, with escapes such as \\ or \u00e9, never fits.
_QUOTED_WINDOWS_PATH = re.compile(
    r"""
    "(?: (?: [A-Za-z]: | \.\.? | ~ | \\\\[\w.-]+ ) \\ (?!\\) [^"\n]*  # From a drive or folder.
       | [\w.-]+ (?: \\ (?![xuU][0-9A-Fa-f]{2}) [\w.*? -]+ )+ (?<=\.\w\w\w)  # To a file.
       | [\w.-]+ (?: \\ (?![xuU][0-9A-Fa-f]{2} | [nrt0NLP_]) [\w.*-]+ )+  # With no likely escape.
    )"
    """.strip(),
    re.VERBOSE,
)


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a YAML file. Its keys are text, as written. Raises TwinError."""
    text = _without_tabs(read_text(path, MAX_YAML_BYTES).replace("\xa0", " "), path)
    try:
        documents = [found for found in yaml.load_all(text, _Loader) if found is not None]
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        begun = error.context_mark
        context = f" ({error.context} from line {begun.line + 1})" if begun else ""
        raise TwinError(f"Cannot read {path}{line}: {error.problem}{context}.") from None
    except (yaml.YAMLError, ValueError, KeyError, RecursionError) as error:
        raise TwinError(f"Cannot read {path} as YAML: {str(error).splitlines()[0]}.") from None
    if len(documents) > 1:
        raise TwinError(f"{path} holds several YAML documents. Remove the `---` between them.")
    if documents and not isinstance(documents[0], dict):
        raise TwinError(f"{path} should hold lines of `key: value`, with a space after the colon.")
    return documents[0] if documents else {}


def _without_tabs(text: str, path: Path) -> str:
    """YAML forbids the tabs that editors put in front of lines, after colons and at the end."""
    tabbed = re.search(r"(?m)^ *\t[ \t]*[^\s#]", text)
    if tabbed and re.search(r"(?m)^ +[^\s#]", text):
        number = text.count("\n", 0, tabbed.start()) + 1
        raise TwinError(
            f"Line {number} of {path} is indented with a tab. Use spaces, as the rest do."
        )
    lines = []
    for line in text.split("\n"):
        body = line.lstrip(" \t")
        indent = line[: len(line) - len(body)].expandtabs(8)
        lines.append(indent + body.replace(":\t", ": ").replace("\t#", " #").rstrip(" \t"))
    return "\n".join(lines)


class _Loader(yaml.SafeLoader):
    """Counts as it parses, so that a file past a limit is refused before it is built."""

    def __init__(self, stream: str) -> None:
        super().__init__(stream)
        self._depth = 0
        self._deepest = 0
        self._values = 0
        self._extent: dict[yaml.Node, tuple[int, int]] = {}
        """The values in each finished node, and how deep they go."""

    def fetch_flow_collection_start(self, token: Any) -> None:
        # The scanner runs ahead of the parser, and slows down with every open bracket.
        if self.flow_level > MAX_YAML_DEPTH:
            raise _refusal(f"it is nested more than {MAX_YAML_DEPTH} deep", self.get_mark())
        super().fetch_flow_collection_start(token)

    def scan_flow_scalar(self, style: str) -> Any:
        """In double quotes, YAML would read the \\n of "C:\\new.edf" as a line break."""
        path = _QUOTED_WINDOWS_PATH.match(self.buffer, self.pointer)
        if not path:
            return super().scan_flow_scalar(style)
        start = self.get_mark()
        self.forward(len(path[0]))
        return yaml.ScalarToken(path[0][1:-1], False, start, self.get_mark(), style)

    def compose_node(self, parent: Any, index: Any) -> Any:
        mark = self.peek_event().start_mark
        if self.check_event(yaml.AliasEvent):
            node = super().compose_node(parent, index)
            if node not in self._extent:
                raise _refusal("an alias refers to what contains it", mark)
            self._count(*self._extent[node], mark)
            return node
        values, deepest, self._deepest = self._values, self._deepest, 0
        self._count(1, 0, mark)
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        assert node is not None
        self._extent[node] = (self._values - values, self._deepest - self._depth)
        self._deepest = max(self._deepest, deepest)
        if isinstance(node, yaml.MappingNode):
            _check_keys(node)
        return node

    def _count(self, values: int, depth: int, mark: Any) -> None:
        self._values += values
        self._deepest = max(self._deepest, self._depth + depth)
        if self._deepest > MAX_YAML_DEPTH:
            raise _refusal(f"it is nested more than {MAX_YAML_DEPTH} deep", mark)
        if self._values > MAX_YAML_VALUES:
            raise _refusal(f"it has more than {MAX_YAML_VALUES:,} values, aliases included", mark)


def _check_keys(node: yaml.MappingNode) -> None:
    lines: dict[str, int] = {}
    for key, _ in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _refusal("a key must be a plain name", key.start_mark)
        if key.tag.endswith(":merge"):
            continue
        if key.value in lines:
            raise _refusal(
                f"{key.value!r} is already set on line {lines[key.value]}; keep one", key.start_mark
            )
        lines[key.value] = key.start_mark.line + 1
        key.tag = "tag:yaml.org,2002:str"  # An event called 010 or `on` must stay so.


def _refusal(problem: str, mark: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=mark)


def _integer(loader: _Loader, node: yaml.ScalarNode) -> int | str:
    """YAML 1.1 reads 010 as eight and 1:30 as ninety, which nobody means."""
    if ":" in node.value:
        return str(node.value)
    return int(node.value) if node.value.lstrip("+-").isdigit() else loader.construct_yaml_int(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _integer)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)
