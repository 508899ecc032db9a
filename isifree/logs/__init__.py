"""The one reader of pulses and recordings. docs/logs.md states its rules.

1. A file becomes a table (table.py) of typed cells (cells.py). It comes from text.py and
   dialect.py, or from workbook.py or matlab.py. Its first rows show its columns (layout.py).
2. Deciding: description.py says what the columns are, by time_rules.py and choice.py.
   Numbers, words and settings each have one parser: numbers.py, words.py and settings.py.
3. Reading: reader.py follows that description (timing.py), and accounts for every row (gaps.py).
"""
