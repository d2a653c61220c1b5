"""Driving a Unitree Go1 by motor imagery (An and colleagues)."""
