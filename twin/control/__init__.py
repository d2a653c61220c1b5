"""Robot interfaces, arm skills and the safety supervisor."""
