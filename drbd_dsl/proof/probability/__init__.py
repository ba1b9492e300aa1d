"""Theorems about probabilities, for Coq to check. Nothing that Python does here is trusted.

`theories/` is the Coq library, and `library` joins its files. For a user's model, `decomposition` finds the
independent sources, `conditioning` proposes a formula over them, and `script` writes both so that Coq can check that
they agree. `formulas` ends such a file with the formula for all laws; `certified/certificates` ends it with digits.
"""
