"""Continuous pursuit of a wandering target, after Edelman and colleagues (2019)."""
