"""The default imagery decoder, and the model of other people that it starts from."""
