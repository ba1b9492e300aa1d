"""Every public name, argument and flag is kept for good. `interface.txt` lists them, and may only grow."""

import ast
import importlib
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
RESULTS |= {"Flow", "Certificate", "Maths", "Number", "Real", "Report", "Theorem", "Uncertainty", "Value"}
STATES = {"Active", "Dormant"}  # they are for annotations, and their fields are internal too


def shown(name, function):
    """The call without its types, whose spelling depends on the version of Python."""
    signature = inspect.signature(function)
    arguments = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
    call = f"{name}{inspect.Signature(arguments)}".replace(repr(d.Limits()), "Limits()")
    return re.sub(r"<function (\w+) at \w+>", r"\1", call)


def library(module, prefix):
    instances = {d.Simulation: d.simulate(X, 1, seed=0), proof.Counterexample: proof.Counterexample("", {}, 0, 0)}
    drawn = d.Parameter("p", 1, uncertainty=d.Exponential(1))
    instances[d.Uncertainty] = d.uncertainty(d.Component("X", d.Exponential(drawn)), 1, n=2, seed=0)
    for name in module.__all__:
        thing, title = getattr(module, name), prefix + name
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
    for name in main.list_commands(None):
        command = main.commands[name]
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
        assert {name for name in dir(module) if name[0] != "_"} - inside == set(module.__all__)


def test_each_name_is_loaded_as_type_checkers_are_told():
    imports = [node for node in ast.walk(ast.parse(inspect.getsource(d))) if isinstance(node, ast.ImportFrom)]
    told = {name.name: node.module for node in imports for name in node.names if node.module.startswith("drbd_dsl")}
    assert sorted(told) == sorted(d.__all__)
    for name, module in told.items():
        assert getattr(d, name) is getattr(importlib.import_module(module), name), name
    assert not hasattr(d, "reliabilty")


def modules_after(code):
    """The names of those that a new process has loaded, with "drbd_dsl" cut from the front."""
    program = f"import atexit, sys; atexit.register(lambda: print(*sys.modules)); {code}"
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=Path(d.__file__).parents[1], text=True)
    return {name.removeprefix("drbd_dsl") for name in printed.split()}


EXTRAS = {"flint", "matplotlib", "scipy", "sympy", "z3", ".proof"}


def test_importing_every_name_leaves_the_heavy_parts_for_later():
    loaded = modules_after("from drbd_dsl import *")
    assert ".pictures" in loaded
    assert loaded.isdisjoint({*EXTRAS, "click", "oxidd", ".engine.door"})


def test_an_error_can_be_named_as_a_traceback_names_it():
    assert ".errors" in modules_after("import drbd_dsl; drbd_dsl.errors.ModelError")


def test_analyze_imports_only_what_it_needs():
    arguments = ["analyze", "tests/stored/version_2/pool.dft", "-t", "500"]
    loaded = modules_after(f"sys.argv[1:] = {arguments}; from drbd_dsl.__main__ import run; run()")
    assert ".engine.door" in loaded
    folders = {".certified", ".mpmath_backend", ".pictures", ".simulation", ".symbolic"}
    assert loaded.isdisjoint({*EXTRAS, *folders, ".measures.availability", "multiprocessing"})
