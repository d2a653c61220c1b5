"""Responses that a stimulus evokes: the P300, as a sign of mental fatigue."""
