"""The library's messages name a mend in Python. Here they name the flag or command that does the same."""

import re

_PHRASES = {
    r"pass higher limits=Limits\(\.\.\.\)": "give a higher --limit",
    r"Limits\.(\w+)": r"--limit \1=N",
    r"(\w+) of Limits": r"--limit \1",
    r"simulate\(block[^)]*\)": "drbd simulate",
    r"use simulate": "use drbd simulate",
    r"reliability\(block, t\)": "drbd analyze",
    r"mttf\(block\)": "drbd mttf without --exact",
    r"ask for digits=": "ask for --digits ",
    r"a small max_size": "a small --max-size",
    r"longest_run of diagram": "--longest-run",
    r'parameters=\{"(\w+)": \.\.\.\}': r"--param \1=...",
    r'top="([^"]*)"': r'--top "\1"',
    r'sheet="NAME"': "--parts FILE:NAME",
    r"load\(path, \*more_paths\)": "--with FILE",
    r'backend="(\w+)"': r"--backend \1",
    r"use availability or simulate": "use drbd availability or drbd simulate",
    r"use availability": "use drbd availability",
    r"ask for mean_unavailability\(block, math\.inf\) or mean_up_time": "add --mean or --up-down",
    r"math\.inf": "--time inf",
    r"ask it of without_repair\(block\)": "add --without-repair",
    r"without_repair\(block\)": "--without-repair",
    r"between=\(low, high\)": "--between LOW HIGH",
    r"of=(\w+)": r"--of \1",
    r"overwrite=True": "--force",
}
_PHRASE_OR_NAME = "|".join([*(rf"\b{phrase}" for phrase in _PHRASES), '"[^"]*"'])


def for_the_command_line(message: object) -> str:
    """What is in quotes is a user's name, and stays as it is."""

    def reworded(found: re.Match[str]) -> str:
        matches = ((re.fullmatch(phrase, found[0]), words) for phrase, words in _PHRASES.items())
        return next((match.expand(words) for match, words in matches if match), found[0])

    return re.sub(_PHRASE_OR_NAME, reworded, str(message))
