"""Bits to symbols and back."""
