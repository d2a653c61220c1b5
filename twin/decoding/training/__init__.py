"""What decoders are fitted with. Modules that use PyTorch need the `deep` extra."""
