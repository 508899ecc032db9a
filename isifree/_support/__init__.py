"""Small tools that know nothing of codes: errors, progress, compilation and Markov chains."""
