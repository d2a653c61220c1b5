"""Cameras that OpenCV opens, and an MJPEG server that stands in for one."""
