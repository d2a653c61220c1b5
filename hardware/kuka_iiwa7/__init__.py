"""The KUKA iiwa 7 through its Fast Robot Interface (FRI)."""
