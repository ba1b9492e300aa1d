"""Generic formulas and exact closed forms."""
