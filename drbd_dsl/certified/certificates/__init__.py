"""Coq files that prove bounds on a reliability. Python only proposes each number here, and Coq checks it.

`laws`, `operands` and `spare_sequences` write the CDFs, `stretches` plans how Coq bounds an integral, `figures` chooses
all the bounds, `writing` lays out the file, and `certificate` is the public face.
"""
