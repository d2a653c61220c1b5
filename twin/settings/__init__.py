"""Typed settings, from YAML and key=value."""
