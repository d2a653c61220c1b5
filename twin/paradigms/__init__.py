"""Timing, stimuli and what the person is told. Only these know of calibration and replay."""
