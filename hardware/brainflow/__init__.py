"""Headsets that BrainFlow reads."""
