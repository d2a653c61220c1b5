"""What recordings show offline: cross-validation, statistics and evoked responses."""
