"""Slow cortical potentials: a causal front end, and a linear classifier for its features."""
