"""The firmware: `export` writes the sources in c/, with the headers that `tables` makes."""
