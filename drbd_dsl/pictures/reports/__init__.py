"""The report. `report.py` has the public function, and `contents.py` puts the page together.

`kinds.py` says what a model is for, `headlines.py` asks the questions that fit it, and `results.py` words the answers.
`sampling.py` estimates what has no exact answer, and `checks.py` holds the rest against other methods. `study.py` runs
each question within its share of the time, by way of `deadline.py`, and records its method. `wording.py`, `page.py`,
`charts.py` and `style.css` write numbers and HTML. Each other file gives one section or a few.
"""
