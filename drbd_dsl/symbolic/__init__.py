"""Generic formulas and exact closed forms.

formula.py       `formula`, which is derived in generic.py and laid out in notation.py
stand_ins.py     the unknown laws that it is written in
paper_forms.py   the paper's own integrals, for a group of two parts
substitution.py  actual laws put into a formula, for the mpmath backend to integrate
closed_forms.py  `closed_form`, which is multiplied out in exponentials.py
sympy_export.py  both as SymPy expressions
"""
