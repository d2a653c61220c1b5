"""The KUKA LBR iiwa 7 R800 with a parallel gripper."""
