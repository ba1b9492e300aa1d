"""Fault-tree files: text to a tree, the tree to equations, the equations to a term, and back."""
