"""Ways to find a code, one in each file or folder. `design` chooses between them."""
