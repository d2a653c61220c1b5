"""Recordings, readers, montages, causal filters and EEG sources."""
