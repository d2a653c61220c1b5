"""Gymnasium wrappers for people who study control and not decoding."""

from twin.wrappers.decoded_intent import DecodedIntent
from twin.wrappers.motion_only import MotionOnly

__all__ = ["DecodedIntent", "MotionOnly"]
