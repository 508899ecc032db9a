"""Speed and memory, measured against the targets by `make bench`."""
