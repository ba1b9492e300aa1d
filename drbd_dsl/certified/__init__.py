"""Certified bounds, by ball arithmetic."""
