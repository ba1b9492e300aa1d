"""Loading and saving: which format a file is in, and its way through that format's stages.

The dynamic formats and the writers are imported when first needed, which keeps `import drbd_dsl` quick.
"""

import os
from collections.abc import Mapping
from itertools import chain

from drbd_dsl.algebra.bulk import without_collection
from drbd_dsl.algebra.parameters import at_values
from drbd_dsl.algebra.terms import Block, as_block
from drbd_dsl.errors import KindError, ModelError, ParseError, warn
from drbd_dsl.formats.limits import MAX_BYTES, MAX_ELEMENTS
from drbd_dsl.formats.text import decode_by_guess, looks_like_xml, read_bytes
from drbd_dsl.numerics.exact import Number, exact
from drbd_dsl.writing import path_name, write_file


def load(
    path: str | os.PathLike[str],
    *more_paths: str | os.PathLike[str],
    top: str | None = None,
    parameters: Mapping[str, Number] | None = None,
    keep_parameters: bool = False,
) -> Block:
    """The model in a fault-tree file: Galileo, Storm's JSON or Open-PSA's XML, told apart by their content.

    Each basic event becomes a component of the same name, and each gate a sub-system (see `subsystems`). A file that
    tools read in different ways gives a `ModelWarning`, which says what reading was taken.

    Args:
        path: The file.
        more_paths: The other files of an Open-PSA model that is split over several.
        top: The gate to take as the model. It is needed only for an Open-PSA model with several top gates.
        parameters: Values for the file's parameters, and `True` or `False` for Open-PSA's house events.
        keep_parameters: Whether each of the file's parameters becomes a `Parameter`, and each random deviate the
            uncertainty of one. One that `parameters` sets has no uncertainty.

    Returns:
        A block that fails when the top gate does.

    Raises:
        ParseError: If a file can't be read, breaks its format's rules or is past a limit. It gives line and cause.
        UnsupportedError: If the top gate needs something that no term can say. It gives the place and the name.
        ModelError: If `top` or a parameter isn't in the file, or `top` is needed. It lists the choices.

    Example:
        >>> with open("pumps.dft", "w") as file:
        ...     _ = file.write("param x; toplevel Pumps; Pumps and A B; A lambda=x; B lambda=2*x;")
        >>> pumps = load("pumps.dft", parameters={"x": "1e-3"})
        >>> print(pumps)
        named("Pumps", A + B)
        >>> unreliability(pumps, 100, digits=4)
        0.01725
    """
    if any(isinstance(each, Mapping) for each in more_paths) or not isinstance(parameters, Mapping | None):
        raise KindError('parameters takes a dictionary, as in load(path, parameters={"x": "1e-3"})')
    if not isinstance(top, str | None):
        raise KindError(f'top is {top!r:.60}; give the name of a gate, as in top="System"')
    name, *more_names = (path_name(each) for each in (path, *more_paths))
    if _ending(name) == ".py":
        raise ParseError(f'{name} is Python, which load doesn\'t run; import it, or take runpy.run_path(path)["Q"]')
    data = read_bytes(name)
    with without_collection():
        if looks_like_xml(data) or (_ending(name) == ".xml" and b"toplevel" not in data):
            from drbd_dsl.formats.open_psa.reader import read_open_psa

            files = chain([(name, data)], ((other, read_bytes(other)) for other in more_names))
            block, remarks = read_open_psa(files, top, parameters or {}, keep_parameters)
        elif more_names:
            raise ModelError(f"{name} is no Open-PSA file, and only such a model can be in several; give one path")
        else:
            block, remarks = _read_dynamic_tree(name, data, top, parameters or {}, keep_parameters)
    for remark in remarks:
        warn(remark)
    return block


def _read_dynamic_tree(
    name: str, data: bytes, top: str | None, parameters: Mapping[str, Number], keep: bool
) -> tuple[Block, list[str]]:
    """The term and the warnings of a file in Galileo or Storm's JSON."""
    from drbd_dsl.formats.dynamic.translation import translate
    from drbd_dsl.formats.galileo import read_galileo
    from drbd_dsl.formats.storm_json import read_json

    values = {key: exact(value, f'the parameter "{key}"') for key, value in parameters.items()}
    source, guessed_encoding = decode_by_guess(data, name)
    is_json = source.lstrip().startswith(("{", "[")) or _ending(name) == ".json"
    try:
        tree = (read_json if is_json else read_galileo)(source, name, top, values, keep)
    except ParseError as error:
        if guessed_encoding:
            raise ParseError(f"{error} (the file is not UTF-8, and was read as {guessed_encoding})") from None
        raise
    return translate(tree), tree.warnings()


def save(block: Block, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a model to a file, whole or not at all. Sub-systems keep their names, and numbers stay exact.

    A name that the format doesn't allow is changed, with a `ModelWarning`. A Python module keeps parameters, and
    the other formats hold their values.

    Args:
        block: The model.
        path: Its ending chooses the format: `.xml` for Open-PSA, `.json` for Storm's JSON, `.py` for a Python module
            that builds the model as `Q`, and `.dft` or any other for Galileo.
        overwrite: Whether to replace a file that exists.

    Returns:
        Nothing.

    Raises:
        UnsupportedError: If the format can't express the model, as Galileo can't load sharing, nor Open-PSA a cold
            spare. It names the parts.
        ModelError: If the file exists or can't be written.

    Example:
        >>> A, B = (Component(name, Exponential("1e-3")) for name in "AB")
        >>> save(named("Pumps", cold_spare(A, B)), "standby.dft")
        >>> with open("standby.dft") as file:
        ...     print(file.read(), end="")
        toplevel "Pumps";
        "Pumps" csp "A" "B";
        "A" lambda=0.001 dorm=1;
        "B" lambda=0.001 dorm=0;
    """
    block, name = as_block(block, "the model"), path_name(path)
    with without_collection():
        if _ending(name) == ".py":
            from drbd_dsl.formats.python_source import python_source

            text, remarks = python_source(block), list[str]()
        else:
            text, remarks = _write_fault_tree(at_values(block), _ending(name))
    write_file(name, text, overwrite=overwrite)
    for remark in remarks:
        warn(f"{name}: {remark}")


def _write_fault_tree(block: Block, ending: str) -> tuple[str, list[str]]:
    """The text and the warnings, in the format of a file with this ending."""
    from drbd_dsl.formats.export.dynamic_tree import dynamic_tree
    from drbd_dsl.formats.export.static_tree import static_tree
    from drbd_dsl.formats.galileo import GALILEO_NAMES, write_galileo
    from drbd_dsl.formats.open_psa.writer import OPEN_PSA_NAMES, write_open_psa
    from drbd_dsl.formats.storm_json import JSON_NAMES, write_json

    if ending == ".xml":
        text = write_open_psa(tree := static_tree(block, OPEN_PSA_NAMES))
    elif ending == ".json":
        text = write_json(tree := dynamic_tree(block, JSON_NAMES))
    else:
        text = write_galileo(tree := dynamic_tree(block, GALILEO_NAMES))
    if len(tree.gates) + len(tree.events) > MAX_ELEMENTS or len(text) > MAX_BYTES:
        limits = f"{MAX_ELEMENTS:,} gates and events and {MAX_BYTES // 10**6} MB"
        return text, [*tree.warnings, f"it is too large for load, whose limits are {limits}"]
    return text, tree.warnings


def _ending(name: str) -> str:
    return os.path.splitext(name)[1].lower()
