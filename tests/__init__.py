"""Tests against brute force, closed forms and independently computed values."""
