"""The PyBullet world and its cameras."""
