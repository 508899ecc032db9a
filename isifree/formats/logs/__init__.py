"""The one reader of pulses and recordings. `reader.read_log` calls these steps in turn.

bytes     text.py     text in any encoding, a piece at a time
          sheets.py   or a workbook's sheet, or a MATLAB file's variables
rows      rows.py     what separates the cells, where the rows begin, and what heads them
          commas.py   whether a comma marks decimals or separates
columns   columns.py  the values in each column, with cells.py for what one cell can say
time      clock.py    which columns give the time, and in what unit
              settings.py or a start and a step above the rows
readings  reader.py   which columns are readings, with gaps.py for rows that hold no sample
"""
