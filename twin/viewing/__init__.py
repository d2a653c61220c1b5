"""Looking at a stored run: in Rerun, or as a video or a still."""
