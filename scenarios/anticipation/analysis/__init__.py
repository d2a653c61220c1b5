"""The comparison of decoders, on virtual subjects or on recordings."""
