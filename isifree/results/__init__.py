"""What a notebook takes and gives: checks on its parameters, its tables, and its files."""

from isifree._support.errors import whole_number
from isifree.results.files import Results, checkout
from isifree.results.parameters import check_channel, inches, whole_numbers
from isifree.results.tables import as_frame, latex_code, latex_table, readable

__all__ = [
    "Results",
    "as_frame",
    "check_channel",
    "checkout",
    "inches",
    "latex_code",
    "latex_table",
    "readable",
    "whole_number",
    "whole_numbers",
]
