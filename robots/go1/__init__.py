"""The Unitree Go1 quadruped."""
