"""The Unitree Go1 over its high-level UDP protocol."""
