"""Loading and saving fault trees."""

import os
import warnings
from collections.abc import Mapping

from drbd_dsl.algebra.bulk import without_collection
from drbd_dsl.algebra.terms import Block
from drbd_dsl.errors import KindError, ModelError, ModelWarning
from drbd_dsl.formats.text import decode_by_guess, read_bytes
from drbd_dsl.numerics.exact import Number, exact
from drbd_dsl.writing import path_name, write_file


def load(
    path: str | os.PathLike[str],
    *more_paths: str | os.PathLike[str],
    top: str | None = None,
    parameters: Mapping[str, Number] | None = None,
) -> Block:
    """The model in a fault-tree file, Galileo or Storm's JSON. `parameters` gives a value to each `param`.

    Each basic event becomes a component of the same name. A bad file raises `ParseError`, with its line and cause,
    and one that tools read in different ways gives a `ModelWarning`.
    """
    from drbd_dsl.formats.open_psa.documents import looks_like_xml
    from drbd_dsl.formats.open_psa.reader import read_open_psa

    names = [path_name(each) for each in (path, *more_paths)]
    if not looks_like_xml(read_bytes(names[0])):
        return load_with_gates(path, parameters)[0]
    with without_collection():
        block, remarks = read_open_psa(((name, read_bytes(name)) for name in names), top, parameters or {})
    for message in remarks:
        warnings.warn(message, ModelWarning, stacklevel=2)
    return block


def save(block: Block, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write the model as a Galileo fault tree, which `load` and Storm read. A file is replaced only with `overwrite`.

    What Galileo can't express, such as load sharing or a `Uniform` life, raises `UnsupportedError` and writes nothing.
    """
    from drbd_dsl.formats.export import export
    from drbd_dsl.formats.galileo import write_galileo

    name = path_name(path)
    if name.lower().endswith(".json"):
        raise ModelError(f"{name}: save writes Galileo and not JSON; give a name that ends in .dft")
    draft = export(block)
    write_file(name, write_galileo(draft.top, draft.elements), overwrite=overwrite)
    for message in draft.warnings():
        warnings.warn(f"{name}: {message}", ModelWarning, stacklevel=2)


def load_with_gates(
    path: str | os.PathLike[str], parameters: Mapping[str, Number] | None
) -> tuple[Block, dict[str, Block]]:
    """The model, and the terms of its gates by name."""
    from drbd_dsl.formats.dynamic.translation import translate
    from drbd_dsl.formats.galileo import read_galileo
    from drbd_dsl.formats.storm_json import read_json

    name = path_name(path)
    if not isinstance(parameters, Mapping | None):
        raise KindError('parameters takes a dictionary, as in load(path, parameters={"x": "1e-3"})')
    values = {key: exact(value, f'the parameter "{key}"') for key, value in (parameters or {}).items()}
    source = decode_by_guess(read_bytes(name), name).text
    is_json = source.lstrip().startswith(("{", "[")) or name.lower().endswith(".json")
    tree = (read_json if is_json else read_galileo)(source, name, values)
    found = translate(tree)
    for message in tree.warnings():
        warnings.warn(message, ModelWarning, stacklevel=3)
    return found
