"""Every public name, argument and flag is kept for good. `interface.txt` lists them, and may only grow."""

import inspect
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import click

import drbd_dsl as d
from drbd_dsl import proof
from drbd_dsl.cli import main

X = d.Component("X", d.Exponential(1))
# Users get these from a function, so their constructors are internal.
RESULTS = {"Block", "ClosedForm", "Counterexample", "Diagram", "Family", "Formula", "Hypothesis", "Simulation"}
RESULTS |= {"Certificate", "Maths", "Number", "Real", "Report", "Theorem", "Value"}
STATES = {"Active", "Dormant"}  # they are for annotations, and their fields are internal too


def shown(name, function):
    """The call without its types, whose spelling depends on the version of Python."""
    signature = inspect.signature(function)
    arguments = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
    return f"{name}{inspect.Signature(arguments)}".replace(repr(d.Limits()), "Limits()")


def library(module, prefix):
    instances = {d.Simulation: d.simulate(X, 1, seed=0), proof.Counterexample: proof.Counterexample("", {}, 0, 0)}
    for name in module.__all__:
        thing, title = vars(module)[name], prefix + name
        if name in STATES:
            yield title
            continue
        if not inspect.isclass(thing):
            yield shown(title, thing) if inspect.isfunction(thing) else title
        elif name in RESULTS or issubclass(thing, Exception):
            yield title + f" < {thing.__base__.__name__}" * issubclass(thing, Exception)
        else:  # the default limits follow the engine's speed, and are not promised
            yield re.sub(r"=\w+", "=...", shown(title, thing)) if thing is d.Limits else shown(title, thing)
        if inspect.isclass(thing):
            ours = [kind for kind in thing.__mro__ if kind.__module__.startswith("drbd_dsl")]
            members = {key for owner in (*ours, instances.get(thing, thing)) for key in vars(owner) if key[0] != "_"}
            for key in sorted(members - set(vars(d.Lifetime) if d.Lifetime in ours[1:] else ())):
                member = getattr(thing, key, None)
                yield shown(f"{title}.{key}", member) if inspect.isfunction(member) else f"{title}.{key}"


def command_line():
    for name, command in sorted(main.commands.items()):
        yield " ".join(["drbd", name, *(p.name.upper() for p in command.params if isinstance(p, click.Argument))])
        for option in sorted((p for p in command.params if isinstance(p, click.Option)), key=lambda p: p.opts[-1]):
            choices = "|".join(getattr(option.type, "choices", ())) or ("" if option.is_flag else "VALUE")
            has_default = isinstance(option.default, int | str | list) and not option.is_flag
            words = ["drbd", name, *option.opts, choices, "..." * option.multiple, f"= {option.default}" * has_default]
            yield " ".join(filter(None, words))


def test_the_interface_is_as_listed():
    listed = Path(__file__).with_name("interface.txt").read_text("utf-8").splitlines()
    assert [*library(d, ""), *library(proof, "proof."), *command_line()] == listed


def test_nothing_else_looks_public():
    for module in (d, proof):
        inside = {found.name for found in pkgutil.iter_modules(module.__path__)}
        assert inside.isdisjoint(module.__all__)  # importing such a module would replace the function
        assert {name for name in vars(module) if name[0] != "_"} - inside == set(module.__all__)


def test_importing_leaves_the_heavy_parts_for_later():
    code = "import drbd_dsl, sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=Path(d.__file__).parents[1], text=True).split()
    late = {
        "click",
        "flint",
        "matplotlib",
        "oxidd",
        "scipy",
        "sympy",
        "z3",
        "drbd_dsl.engine.door",
        "drbd_dsl.proof",
    }
    assert late.isdisjoint(loaded)
