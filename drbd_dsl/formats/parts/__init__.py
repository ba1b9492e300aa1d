"""Tables of parts, as people save them. `reader` has `read_parts`, which turns each row into a part.

`sheets` gets the cells of a text file, and `workbooks` those of an .xlsx. `columns` finds the header and says what
each column holds. `figures` reads the number and the unit in a cell, and `table` brings them to one unit of time.
"""
