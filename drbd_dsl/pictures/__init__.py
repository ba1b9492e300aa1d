"""Block diagrams, plots and the report. `diagrams.py`, `plots.py` and `reports/report.py` have the public functions."""
