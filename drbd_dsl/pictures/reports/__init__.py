"""The report. `report.py` has the public function, and `contents.py` puts the page together.

`headlines.py`, `curves.py`, `subsystems.py` and `sections.py` ask the questions, and `checks.py` holds the headline
figures against other methods. `study.py` runs each question within its share of the time, by way of `deadline.py`, and
records its method. `page.py`, `charts.py` and `style.css` write the HTML.
"""
