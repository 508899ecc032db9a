"""From counts to symbols: one detector in each file."""
