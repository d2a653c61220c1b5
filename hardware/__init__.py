"""One folder a device: wire protocol, driver and emulator."""
