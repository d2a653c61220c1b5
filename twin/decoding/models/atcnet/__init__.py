"""ATCNet, the decoder of An and colleagues. It needs the `deep` extra."""
