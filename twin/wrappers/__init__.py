"""Gymnasium wrappers for people who study control and not decoding."""

from typing import TYPE_CHECKING, Any

from twin import registry

if TYPE_CHECKING:
    from twin.wrappers.decoded_intent import DecodedIntent
    from twin.wrappers.motion_only import MotionOnly

__all__ = ["DecodedIntent", "MotionOnly"]

_LATE = {"DecodedIntent": "decoded_intent", "MotionOnly": "motion_only"}


def __getattr__(name: str) -> Any:
    if name not in _LATE:
        raise AttributeError(f"module 'twin.wrappers' has no attribute {name!r}")
    return registry.resolve(f"twin.wrappers.{_LATE[name]}:{name}")
