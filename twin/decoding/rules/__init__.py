"""Decision rules: per cue, continuous, and from an onset."""
