"""Any arm behind ros2_control, and an emulator node."""
