"""Proofs of best rates: `prover` makes them, and `checker`, which stands alone, judges them."""
