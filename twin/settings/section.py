"""What every group of settings is made of. Settings modules import nothing heavy."""

import ast
import inspect
import itertools
import sys
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict

_Item = TypeVar("_Item")


class Section(BaseModel):
    """A group of settings. A field's docstring is its meaning in `twin list settings`.

    A section with a `name` field takes `section=value` as short for `section.name=value`.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        # Pydantic's `use_attribute_docstrings` would search a file anew for each class in it.
        file = getattr(sys.modules.get(cls.__module__), "__file__", None)
        for name, text in _docstrings(file).get(cls.__name__, {}).items():
            if (field := cls.model_fields.get(name)) and field.description is None:
                field.description = text


@cache
def _docstrings(file: str | None) -> dict[str, dict[str, str]]:
    """By class and then by attribute."""
    try:
        module = ast.parse(Path(file or "").read_bytes())
    except (OSError, SyntaxError, ValueError):
        return {}
    found: dict[str, dict[str, str]] = {}
    for kind in (node for node in module.body if isinstance(node, ast.ClassDef)):
        for pair in itertools.pairwise(kind.body):
            match pair:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found.setdefault(kind.name, {})[name] = inspect.cleandoc(text)
    return found


def _split_at_commas(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip() for part in value.strip("[] ").split(",") if part.strip()]
    return value if isinstance(value, list | tuple) else [value]


Listed = Annotated[tuple[_Item, ...], BeforeValidator(_split_at_commas)]
"""A YAML list, or `a,b,c` on the command line."""
Pair = Annotated[tuple[float, float], BeforeValidator(_split_at_commas)]
Triple = Annotated[tuple[float, float, float], BeforeValidator(_split_at_commas)]
