"""Models to import, and to run as `python -m examples.NAME`."""
