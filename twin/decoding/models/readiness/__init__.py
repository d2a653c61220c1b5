"""Decoders that foresee a movement. Each takes an event's onset to be the movement's."""
