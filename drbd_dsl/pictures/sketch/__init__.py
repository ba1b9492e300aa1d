"""What a diagram shows of a model, before any geometry.

`sketching.py` turns a term into the shapes of `shapes.py`, with `constructs.py` to recognise what the modeller wrote.
`causes.py` and `tidying.py` then rearrange the shapes, without changing their meaning, so that parts appear once.
"""
