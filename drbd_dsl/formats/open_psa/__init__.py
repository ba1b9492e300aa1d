"""The Open-PSA Model Exchange Format.

`reader` goes through the stages in order: `documents` parses the XML and holds it to the `grammar`, `definitions`
finds what each name means, `expressions` and `common_causes` give the events their laws, and `formulas` builds the
term. `writer` goes the other way.
"""
