"""Dynamic programming: the search for the best code on a graph of classes."""
