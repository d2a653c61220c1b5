"""Decoders, decision rules and their evaluation."""
