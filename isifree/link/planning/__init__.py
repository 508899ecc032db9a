"""Choosing the scheme, its parameters and the slot length that get most out of a channel."""
