"""The block diagram of a model, as SVG."""

from os import PathLike

from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.terms import Block
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.numerics.exact import whole
from drbd_dsl.writing import path_name, write_file


class Diagram:
    """A picture that shows inline in notebooks. `str` gives its SVG."""

    __slots__ = ("_svg",)

    def __init__(self, svg: str) -> None:
        self._svg = svg

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the picture to a file whose name ends in .svg. A file is replaced only with `overwrite`."""
        name = path_name(path)
        if not name.lower().endswith(".svg"):
            raise UnsupportedError(f'a diagram is saved only as SVG, and "{name}" does not end in .svg; rename it')
        write_file(name, self._svg + "\n", overwrite=overwrite)

    def __str__(self) -> str:
        return self._svg

    _repr_svg_ = __str__

    def __repr__(self) -> str:
        return "<Diagram: str() gives its SVG, and .save(path) writes it>"


def diagram(block: Block, *, longest_run: int = 8) -> Diagram:
    """Draw series from left to right and parallel stacked, with spares dashed and repeated parts highlighted.

    Runs of more than `longest_run` blocks are folded, and so are the deepest levels of a picture that would be huge.
    """
    from drbd_dsl.pictures.drawing import MAX_BOXES, svg_of
    from drbd_dsl.pictures.shapes import shape_of

    longest = whole(longest_run, "longest_run of diagram", 3, MAX_BOXES // 2)
    graph_of(block)
    return Diagram(svg_of(*shape_of(block), longest))
