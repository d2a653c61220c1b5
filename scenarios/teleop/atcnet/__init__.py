"""ATCNet, the decoder of An and colleagues. All but its settings need the `deep` extra."""
