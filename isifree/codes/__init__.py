"""Codes: their two representations, their checks and their codec."""
