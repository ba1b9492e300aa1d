"""The report. `report.py` has the public function, and `contents.py` puts the page together.

headlines.py, curves.py, sections.py    ask the questions, and each give one or more sections
checks.py                               holds the headline figures against independent methods
study.py, deadline.py                   run each question within its share of the time, and record its method
page.py, charts.py, style.css           write the HTML
"""
