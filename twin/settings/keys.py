"""Dotted keys: from nested mappings to flat ones and back, guided by the settings classes."""

from collections.abc import Iterator, Mapping
from typing import Any, get_args, get_origin

from pydantic.fields import FieldInfo

from twin.settings.section import Section

# The fields that take a section's own value, as in `robot=ax18a` and `console=true`.
_OWN_VALUE = ("name", "enabled")


def short_key(key: str) -> str:
    section, _, last = key.rpartition(".")
    return section if section and last in _OWN_VALUE else key


def section_of(field: FieldInfo) -> type[Section] | None:
    kind: Any = field.annotation
    is_class = isinstance(kind, type) and get_origin(kind) is None
    return kind if is_class and issubclass(kind, Section) else None


def fields_of(model: type[Section], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Every dotted key. A section's `name` goes by the section's own key."""
    for name, field in model.model_fields.items():
        if section := section_of(field):
            yield from fields_of(section, f"{prefix}{name}.")
        else:
            yield (prefix[:-1] if name in _OWN_VALUE else prefix + name), field


def flatten(values: Mapping[Any, Any], whole: set[str], prefix: str = "") -> dict[str, Any]:
    """Dotted keys for nested mappings. The value of a key in `whole` is itself a mapping."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        key = prefix + str(name).strip()
        if isinstance(value, Mapping) and key not in whole:
            flat |= flatten(value, whole, f"{key}.")
        else:
            flat[short_key(key)] = value
    return flat


def is_mapping(field: FieldInfo) -> bool:
    return get_origin(field.annotation) is dict


def nest(flat: Mapping[str, Any], model: type[Section], prefix: str = "") -> dict[str, Any]:
    """The nested mapping that `model` validates."""
    nested: dict[str, Any] = {}
    for name, field in model.model_fields.items():
        key = prefix[:-1] if name in _OWN_VALUE else prefix + name
        if section := section_of(field):
            nested[name] = nest(flat, section, f"{key}.")
        elif is_mapping(field) and (
            items := {k[len(key) + 1 :]: v for k, v in flat.items() if k.startswith(f"{key}.")}
        ):
            earlier = flat.get(key)
            nested[name] = {**earlier, **items} if isinstance(earlier, Mapping) else items
        elif key in flat:
            nested[name] = None if _means_unset(flat[key], field) else flat[key]
    return nested


def _means_unset(value: Any, field: FieldInfo) -> bool:
    optional = type(None) in get_args(field.annotation)
    return optional and isinstance(value, str) and value.lower() in ("null", "none")
