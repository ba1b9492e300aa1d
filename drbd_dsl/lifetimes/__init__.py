"""The laws of single parts."""
