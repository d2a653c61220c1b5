"""The AX-18A Smart Arm on a Dynamixel Protocol 1.0 bus: driver and emulator."""
