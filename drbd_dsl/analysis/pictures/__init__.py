"""Block diagrams and plots."""
