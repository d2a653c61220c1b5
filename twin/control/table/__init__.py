"""A real table: its printed sheet, where that lies, and the camera that looks at it."""
