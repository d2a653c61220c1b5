"""Pre-training, and the study of how decoders carry over from day to day."""
