"""The Kinova Gen3 with a two-finger gripper and a wrist camera."""
