"""What PyTorch decoders share. Its modules need the `deep` extra, so import them late."""
