"""The block diagram of a model, as SVG. `sketch/` decides what it shows, and `svg/` draws that."""

from os import PathLike

from drbd_dsl.algebra.bulk import without_collection
from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.terms import Block
from drbd_dsl.errors import KindError, UnsupportedError
from drbd_dsl.numerics.exact import whole
from drbd_dsl.writing import path_name, write_file

_MAX_RUN = 200
"""A line of so many boxes is some 20,000 pixels wide, near the most that viewers show."""


class Diagram:
    """The picture that `diagram` returns. It shows inline in a notebook, and `str` gives its SVG.

    Example:
        >>> str(diagram(Component("pump"))).startswith("<svg")
        True
    """

    __slots__ = ("_svg",)

    def __init__(self, svg: str) -> None:
        self._svg = svg

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the picture to a file.

        Args:
            path: A name that ends in .svg.
            overwrite: Whether a file of that name may be replaced.

        Raises:
            ModelError: If the file exists or can't be written.
            UnsupportedError: If the name has another ending.
        """
        name = path_name(path)
        if not name.lower().endswith(".svg"):
            raise UnsupportedError(f'a diagram is saved only as SVG, and "{name}" does not end in .svg; rename it')
        write_file(name, self._svg + "\n", overwrite=overwrite)

    def __str__(self) -> str:
        return self._svg

    _repr_svg_ = __str__

    def __repr__(self) -> str:
        return "<Diagram: str() gives its SVG, and .save(path) writes it>"


def diagram(block: Block, *, longest_run: int = 8, laws: bool = False) -> Diagram:
    """The block diagram: series from left to right, parallel stacked, spares dashed and sub-systems in frames.

    Each part is drawn once where its construct allows, and is highlighted where it must be repeated. The deepest
    levels of a picture that would be huge are folded. A network is drawn as its graph. A tangled one needs
    pygraphviz for that, and is otherwise drawn as a list of its links.

    Args:
        block: The model. Its parts need no lifetimes.
        longest_run: The most blocks in one line, from 3 to 200. A longer series goes on in the next line, and a run
            of over five times as many is folded. Raising it also lets the whole picture grow.
        laws: Whether to write each part's lifetime and repair under its name.

    Returns:
        The picture, to show in a notebook or to save as SVG.

    Raises:
        ModelError: If the model is inconsistent, or `longest_run` is out of range.

    Example:
        >>> pump, standby = (Component(name, Exponential("1e-4")) for name in ("pump", "standby"))
        >>> diagram(cold_spare(pump, standby), laws=True).save("pumps.svg")
    """
    from drbd_dsl.pictures.sketch.sketching import sketch_of
    from drbd_dsl.pictures.svg.drawing import Options
    from drbd_dsl.pictures.svg.sheets import sheet_of

    longest = whole(longest_run, "longest_run of diagram", 3, _MAX_RUN)
    if not isinstance(laws, bool):
        raise KindError(f"laws of diagram is {laws!r:.60}; give True or False")
    with without_collection():
        graph_of(block, keep_networks=True)  # for its checks
        return Diagram(sheet_of(sketch_of(block), Options(longest, laws)).svg)
