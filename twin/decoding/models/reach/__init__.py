"""Decoders of self-paced reaches. Each takes an event's onset to be the hand's."""
