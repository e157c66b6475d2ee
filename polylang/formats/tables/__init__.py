"""Tables as people save them. What could be read in two ways is refused, and nothing that may be data is left out.

`sheets.py` has libraries cut a file into cells, `cells.py` reads one column of them, `layout.py` tells the data from
titles, footers and totals, `reading.py` makes the values of `read` and `table`, and `writing.py` makes files.
"""
