"""Open-PSA text from short pieces, and SCRAM's answer for a file."""

import shutil
import subprocess
from xml.etree import ElementTree

import pytest

TIME = "<system-mission-time/>"
needs_scram = pytest.mark.skipif(shutil.which("scram") is None, reason="SCRAM (Debian's scram) is not installed")


def tag(kind, *arguments, **attributes):
    """A number stands for a `<float>`, and a bare word for an `<event>`."""
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{kind}{written}>{''.join(map(_argument, arguments))}</{kind}>"


def _argument(value):
    if not isinstance(value, str):
        return f'<float value="{value}"/>'
    return value if value.lstrip().startswith("<") else f'<event name="{value}"/>'


def gate(name, formula, **attributes):
    return tag("define-gate", formula, name=name, **attributes)


def event(name, *expression, **attributes):
    return tag("define-basic-event", *expression, name=name, **attributes)


def parameter(name, expression, **attributes):
    return tag("define-parameter", expression, name=name, **attributes)


def use(name):
    return f'<parameter name="{name}"/>'


def group(model, members, probability, factors):
    """A common-cause group, from its factors by level."""
    return tag(
        "define-CCF-group",
        tag("members", *(tag("basic-event", name=name) for name in members)),
        tag("distribution", probability),
        tag("factors", *(tag("factor", value, level=level) for level, value in factors.items())),
        name="Group",
        model=model,
    )


def model(*definitions, name="FT", beside=""):
    """One fault tree. Definition number n, from 1, is on line n + 1."""
    return "\n".join([f'<opsa-mef><define-fault-tree name="{name}">', *definitions, "</define-fault-tree>"]) + (
        f"{beside}</opsa-mef>"
    )


def scram(path, t):
    """The probability that SCRAM gives the one top gate, to six digits. It validates the file first."""
    options = ["--bdd", "--probability", "true", "--ccf", "true", "-l", "1", "--mission-time", str(t)]
    result = subprocess.run(["scram", *options, path], capture_output=True, check=False, timeout=60)
    assert result.returncode == 0, result.stderr.decode() + path.read_text("utf-8")
    (top,) = ElementTree.fromstring(result.stdout).iter("sum-of-products")
    return pytest.approx(float(top.get("probability")), rel=1e-5, abs=1e-14)
