"""A user's own serial arm, from its URDF."""
