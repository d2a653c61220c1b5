"""Choose one of several objects, and where it goes, by SSVEP, P300 or imagery."""
