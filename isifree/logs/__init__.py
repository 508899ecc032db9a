"""The one reader of pulses and recordings. `reader.read_log` takes these steps in turn.

1. A file becomes a table (table.py) of typed cells (cells.py). It comes from text.py, with
   dialect.py and commas.py, or from workbook.py or matlab.py.
2. The first rows show the columns and their headings (layout.py, headings.py).
3. Columns are chosen (choice.py), and read in full (columns.py).
4. Some give the time (clock.py, dates.py), or else a setting does (settings.py).
5. Every row is used or reported (gaps.py).
"""
