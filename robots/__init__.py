"""One folder a robot: description, limits, kinematics and simulated body."""
