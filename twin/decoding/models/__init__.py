"""Every decoder. `plugin.toml` gives their names."""
