"""The translation of a fault tree's dynamic gates into terms."""
