"""What every group of settings is made of. Settings modules import nothing heavy."""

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
        use_attribute_docstrings=True,
        defer_build=True,
    )


def _split_at_commas(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip() for part in value.strip("[] ").split(",") if part.strip()]
    return value if isinstance(value, list | tuple) else [value]


Listed = Annotated[tuple[_Item, ...], BeforeValidator(_split_at_commas)]
"""A YAML list, or `a,b,c` on the command line."""
Pair = Annotated[tuple[float, float], BeforeValidator(_split_at_commas)]
Triple = Annotated[tuple[float, float, float], BeforeValidator(_split_at_commas)]
