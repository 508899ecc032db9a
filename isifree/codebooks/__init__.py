"""How a table of words is held and checked: row by row, or as counts."""
