"""The figure for each shape of a sketch, down to a given depth, and a key below them."""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple, assert_never

from drbd_dsl.algebra.terms import Component, Topology
from drbd_dsl.pictures.sketch.shapes import Shape, ShapeKind
from drbd_dsl.pictures.sketch.sketching import Sketch
from drbd_dsl.pictures.svg import figures
from drbd_dsl.pictures.svg.figures import DASHED, GAP, Figure, Tag
from drbd_dsl.pictures.svg.lettering import FAINT_INK, Font, Line, lines_of, printable
from drbd_dsl.pictures.svg.networks import junction, network_figure

_LINES_OF_A_RUN = 5
"""A run is folded once it would take more lines than this."""
_USUAL_RUN = 8
"""A shorter `longest_run` narrows the lines, but leaves the picture the size and the boxes that this one gives."""
_MAX_LINKS = 1000
"""Whatever `longest_run` is. The spring model's work grows with the square of their number."""

_NAME, _DETAIL, _TITLE, _CAPTION = Font(13), Font(10, FAINT_INK), Font(12, bold=True), Font(11, FAINT_INK)
_NAME_COLUMNS, _DETAIL_COLUMNS, _CAPTION_COLUMNS = 20, 32, 60
_DESCRIPTION, _DESCRIPTION_COLUMNS = Font(10), 24
_LONGEST_DESCRIPTION = 72
"""About three lines of a box. Its tooltip has the rest."""
_SUBSYSTEM_FRAME = 'fill="#3d6fa8" fill-opacity=".05" stroke="#7f9cc0"'
_CONSTRUCT_FRAME = 'stroke="#c2c9d2"'
_POOL_COLOUR, _CAUSE_COLOUR = "#20744f", "#b03a2e"


class Paging(NamedTuple):
    """For a picture that is one of several sheets. Among them all, each sub-system is opened at most once."""

    levels: int
    """How many sub-systems may be opened one inside another."""
    opened: frozenset[Shape]
    """Those that earlier sheets show."""


class Options(NamedTuple):
    """What to draw. The bounds on a picture all grow with `longest_run`."""

    longest_run: int
    laws: bool
    paging: Paging | None = None

    @property
    def _scale(self) -> int:
        return max(self.longest_run, _USUAL_RUN)

    @property
    def line_width(self) -> int:
        """In pixels. A box with a name of ordinary length takes 140."""
        return 140 * self._scale

    @property
    def max_side(self) -> int:
        """In pixels: usually two or three screens."""
        return 500 * self._scale

    @property
    def max_boxes(self) -> int:
        """About as many as fill a picture of that size."""
        return 50 * self._scale

    @property
    def max_links(self) -> int:
        """Of one network. With its nodes, it then has about `max_boxes`."""
        return min(25 * self._scale, _MAX_LINKS)


class _Look(Enum):
    """The kinds of box, each with its words in the key and the attributes of its rectangle."""

    PART = "", 'fill="#e8f0fa"'
    CONSTANT = "", 'fill="#fff"'
    SPARE = "spare", 'fill="#e8f0fa"' + DASHED
    REPEATED = "repeated part: one part, drawn in several places", 'fill="#ffe2a8" stroke-width="2.4"'
    FOLDED = "folded", 'fill="#fff" stroke="#8793a1" stroke-dasharray="1.5 3"'

    def __init__(self, meaning: str, style: str) -> None:
        self.meaning, self.style = meaning, style


class _Setting(NamedTuple):
    """Where a shape is drawn."""

    depth: int
    """How many more levels may be opened."""
    is_spare: bool = False
    subsystems: tuple[str, ...] = ()
    """The names on the frames around it, which its own name need not repeat."""

    def deeper(self) -> "_Setting":
        return self._replace(depth=self.depth - 1)

    def as_spare(self) -> "_Setting":
        return self._replace(is_spare=True)

    def short(self, name: str) -> str:
        return min([name, *(name.removeprefix(f"{outer}/") or name for outer in self.subsystems)], key=len)


class _Captioned(NamedTuple):
    """A figure, and the words for a frame round it. With no words it needs no frame."""

    figure: Figure
    caption: str = ""


class Pen:
    """Draws one picture. `sheets.py` uses a new one for each depth that it tries."""

    def __init__(self, sketch: Sketch, options: Options) -> None:
        self._sketch, self._options = sketch, options
        self._looks: set[_Look] = set()
        self._tags: dict[Shape, Tag] = {}
        self._undrawn: dict[Shape, None] = {}
        """The pools and causes that have a tag, and as yet no figure."""
        self.boxes = 0
        self.opened: set[Shape] = set()
        """The sub-systems that were drawn in frames."""
        self.closed: list[Shape] = []
        """Those that paging left as one box."""

    def page(self, depth: int) -> Figure:
        """The diagram, then the pools, causes and parts that are off its wire, then the key."""
        setting = _Setting(depth)
        rows = [figures.with_terminals(self._draw(self._sketch.root, setting))]
        asides = []
        while self._undrawn:  # drawing one may tag another
            asides.append(self._aside(next(iter(self._undrawn)), setting))
        if self._sketch.bystanders:
            caption = "decides only when other parts age, or who gets a spare"
            asides.append(figures.row([self._loose(self._sketch.bystanders, setting), _note(caption)], wired=False))
        if asides:
            rows.append(figures.column(asides))
        if key := [_key_entry(look) for look in _Look if look in self._looks and look.meaning]:
            rows.append(figures.row(key, wired=False))
        return figures.column(rows, space=GAP + 4)

    def _draw(self, shape: Shape, setting: _Setting) -> Figure:
        figure, caption = self._captioned(shape, setting)
        return figures.frame(figure, _caption_lines(caption), _CONSTRUCT_FRAME) if caption else figure

    def _captioned(self, shape: Shape, setting: _Setting) -> _Captioned:
        """This recurses, but never through more than `setting.depth` levels of shapes."""
        if shape.members and not _is_one_box(shape) and (setting.depth < 1 or self.boxes > self._options.max_boxes):
            return _Captioned(self._folded(shape, setting))
        members, inside = shape.members, setting.deeper()
        match shape.form:
            case ShapeKind.PART:
                return _Captioned(self._part(shape, setting))
            case ShapeKind.CONSTANT:
                return _Captioned(self._box([Line(shape.label, _NAME)], _Look.CONSTANT))
            case ShapeKind.SERIES:
                lines = self._in_lines(self._run(members, inside))
                return _Captioned(figures.snake([figures.row(line) for line in lines]))
            case ShapeKind.PARALLEL:
                return _Captioned(figures.stack(self._run(members, inside)))
            case ShapeKind.VOTE:
                return _Captioned(self._vote(shape, inside))
            case ShapeKind.SHARED_LOAD:
                return _Captioned(self._vote(shape, inside), f"shared load, {shape.label}")
            case ShapeKind.SUBSYSTEM:
                return _Captioned(self._subsystem(shape, inside))
            case ShapeKind.PACED:
                return _Captioned(self._draw(members[0], inside), shape.label)
            case ShapeKind.SPARED:
                branches = [self._draw(members[0], inside), *self._run(members[1:], inside.as_spare())]
                return _Captioned(figures.stack(branches, standby=True), _spares(shape.label, len(members) - 1))
            case ShapeKind.SWITCHED:
                return _Captioned(self._switched(shape, inside), f"switched {_spares(shape.label, len(members) - 2)}")
            case ShapeKind.WAITING if members[0].form is ShapeKind.PART:
                return _Captioned(self._part(members[0], setting.as_spare(), shape.label))
            case ShapeKind.WAITING:
                return _Captioned(self._draw(members[0], inside.as_spare()), shape.label)
            case ShapeKind.SLOT | ShapeKind.DEPENDENT:
                return _Captioned(self._tagged(shape, inside))
            case ShapeKind.POOL:
                return _Captioned(self._pool(shape, inside))
            case ShapeKind.POOLED:
                mains = self._draw(members[0], inside)
                pools = figures.column([self._pool(pool, inside) for pool in members[1:]])
                return _Captioned(figures.above(mains, pools), "mains and their shared spares")
            case ShapeKind.IN_ORDER:
                return _Captioned(self._in_order(members, inside), "fails only in this order")
            case ShapeKind.TOGETHER:
                return _Captioned(figures.stack(self._run(members, inside)), "fails only if both fail at one instant")
            case ShapeKind.FIRST:
                return self._first(shape, inside)
            case ShapeKind.NETWORK:
                return self._network(shape, inside)
            case _:
                assert_never(shape.form)

    def _part(self, shape: Shape, setting: _Setting, caption: str = "") -> Figure:
        part = shape.source if isinstance(shape.source, Component) else Component(shape.label)
        facts = [repr(fact).replace('"', "") for fact in (part.lifetime, part.repair) if fact is not None]
        details = (caption.split("\n") if caption else []) + (facts if self._options.laws else _crew_of(part))
        description = self._sketch.descriptions.get(part.name, "")
        lines = lines_of(setting.short(part.name), _NAME, _NAME_COLUMNS)
        lines += lines_of(printable(description, _LONGEST_DESCRIPTION), _DESCRIPTION, _DESCRIPTION_COLUMNS)
        lines += [line for detail in details for line in lines_of(detail, _DETAIL, _DETAIL_COLUMNS)]
        look = _Look.REPEATED if shape in self._sketch.repeated else _Look.PART
        title = f"{part.name} ({description})" if description else part.name
        tooltip = printable(f"{title}: {', '.join(facts)}" if facts else title, 1000)
        return self._box(lines, look, is_spare=setting.is_spare, tooltip=tooltip)

    def _box(self, lines: Sequence[Line], look: _Look, *, is_spare: bool = False, tooltip: str = "") -> Figure:
        self.boxes += 1
        self._looks |= {look, _Look.SPARE} if is_spare else {look}
        return figures.box(lines, look.style + (DASHED if is_spare else ""), tooltip)

    def _folded(self, shape: Shape, setting: _Setting) -> Figure:
        """One box for a shape that there is no room to open."""
        if shape.form is not ShapeKind.SUBSYSTEM:
            return self._box([Line(_summary(shape), _NAME)], _Look.FOLDED)
        name = lines_of(setting.short(shape.label), _TITLE, _NAME_COLUMNS)
        return self._box([*name, Line(_summary(shape.members[0]), _DETAIL)], _Look.FOLDED)

    def _run(self, members: Sequence[Shape], setting: _Setting) -> list[Figure]:
        """A figure for each member, or in a very long run for its ends and what is more than a plain part."""
        if len(members) <= _LINES_OF_A_RUN * self._options.longest_run:
            return [self._draw(member, setting) for member in members]
        last = len(members) - 1
        by_interest = sorted(range(last), key=lambda place: place > 0 and self._is_plain(members[place]))
        drawn, done = [], 0
        for place in sorted([*by_interest[: self._options.longest_run - 2], last]):
            if place == done + 1:
                drawn.append(self._draw(members[done], setting))
            elif place > done:
                drawn.append(self._box([Line(f"{place - done:,} more", _NAME)], _Look.FOLDED))
            drawn.append(self._draw(members[place], setting))
            done = place + 1
        return drawn

    def _is_plain(self, shape: Shape) -> bool:
        return shape.form is ShapeKind.PART and shape not in self._sketch.repeated

    def _in_lines(self, drawn: Sequence[Figure]) -> list[Sequence[Figure]]:
        return figures.in_lines(drawn, self._options.longest_run, self._options.line_width)

    def _loose(self, shapes: Sequence[Shape], setting: _Setting) -> Figure:
        """Shapes side by side, with no wire between them."""
        return figures.column([figures.row(line, wired=False) for line in self._in_lines(self._run(shapes, setting))])

    def _vote(self, shape: Shape, setting: _Setting) -> Figure:
        voter = figures.voter(Line(f"{shape.needed:,} of {len(shape.members):,}", Font(11, bold=True)))
        return figures.row([figures.stack(self._run(shape.members, setting)), voter])

    def _subsystem(self, shape: Shape, setting: _Setting) -> Figure:
        """One frame has the name, and the caption of the construct that it names."""
        body = shape.members[0]
        if body.form is ShapeKind.PART and body.label.startswith(f"{shape.label}/"):
            return self._part(body, setting)  # its own name says it all
        if (paging := self._options.paging) and not _is_one_box(body):
            is_shown = shape in self.opened or shape in paging.opened
            if is_shown or len(setting.subsystems) >= paging.levels:
                self.closed.append(shape)
                return self._folded(shape, setting)
        self.opened.add(shape)
        figure, caption = self._captioned(body, setting._replace(subsystems=(*setting.subsystems, shape.label)))
        heading = lines_of(setting.short(shape.label), _TITLE, _CAPTION_COLUMNS) + _caption_lines(caption)
        return figures.frame(figure, heading, _SUBSYSTEM_FRAME)

    def _switched(self, shape: Shape, setting: _Setting) -> Figure:
        """The switch is in the spares' branch alone, since the main works without it."""
        main, *spares, switch = shape.members
        wired = self._draw(main, setting)
        backup = figures.stack(self._run(spares, setting.as_spare()), dashed=True)
        branch = figures.row([figures.switch(self._draw(switch, setting)), backup], dashed=True)
        return figures.stack([wired, branch], standby=True)

    def _in_order(self, members: Sequence[Shape], setting: _Setting) -> Figure:
        drawn = self._run(members, setting)
        is_whole = len(drawn) == len(members)
        return figures.stack([figures.numbered(step, n) for n, step in enumerate(drawn, 1)] if is_whole else drawn)

    def _first(self, shape: Shape, setting: _Setting) -> _Captioned:
        subject, *rivals = shape.members
        figure = self._draw(subject, setting)
        if not rivals:
            return _Captioned(figure, f"counts only before {shape.label}")
        caption = f"counts only before {shape.label}, and before" if shape.label else "counts only before"
        figure = figures.above(figures.above(figure, _note(caption)), self._loose(rivals, setting))
        return _Captioned(figures.frame(figure, [], _CONSTRUCT_FRAME))

    def _network(self, shape: Shape, setting: _Setting) -> _Captioned:
        topology = shape.source
        if not isinstance(topology, Topology) or len(topology.links) > self._options.max_links:
            return _Captioned(self._folded(shape, setting))
        link_count = len(topology.links)
        links = [self._solid(link, setting) for link in shape.members[:link_count]]
        nodes = []
        for node, member in enumerate(shape.members[link_count:]):
            block = self._solid(member, setting)
            has_its_name = member.form is ShapeKind.PART and setting.short(member.label) == str(topology.nodes[node])
            needs_no_label = has_its_name and node not in topology.terminals
            nodes.append(block if block and needs_no_label else junction(topology, node, block))
        return _Captioned(*network_figure(topology, links, nodes))

    def _solid(self, shape: Shape, setting: _Setting) -> Figure | None:
        """A link's or a node's block as one opaque figure, or None if it can't fail."""
        if shape.form is ShapeKind.CONSTANT and shape.label == "NEVER":
            return None
        figure = self._draw(shape, setting)
        return figure if figure.is_solid else figures.outlined(figures.with_terminals(figure))

    def _tagged(self, shape: Shape, setting: _Setting) -> Figure:
        """A main or a dependent, with a tag for each pool or cause that it refers to."""
        referred_to = []
        while shape.form in (ShapeKind.SLOT, ShapeKind.DEPENDENT):
            shape, other = shape.members
            referred_to.append(other)
        figure, caption = self._captioned(shape, setting)
        if caption or not (figure.is_solid or shape.form is ShapeKind.SUBSYSTEM):
            figure = figures.frame(figure, _caption_lines(caption), _CONSTRUCT_FRAME)
        return figures.tagged(figure, [self._tag(other) for other in reversed(referred_to)])

    def _tag(self, shape: Shape) -> Tag:
        """S1, S2 and so on for pools of spares, and C1, C2 for causes."""
        if shape not in self._tags:
            letter, colour = ("S", _POOL_COLOUR) if shape.form is ShapeKind.POOL else ("C", _CAUSE_COLOUR)
            self._tags[shape] = Tag(f"{letter}{1 + sum(tag.colour == colour for tag in self._tags.values())}", colour)
            self._undrawn[shape] = None
        return self._tags[shape]

    def _aside(self, shape: Shape, setting: _Setting) -> Figure:
        if shape.form is ShapeKind.POOL:
            return self._pool(shape, setting)
        del self._undrawn[shape]
        tag = self._tags[shape]
        cause = self._draw(shape, setting)
        cause = cause if cause.is_solid else figures.with_terminals(cause)
        caption = _note(f"its failure takes down every block marked {tag.words}")
        return figures.row([figures.tag_figure(tag), cause, caption], wired=False)

    def _pool(self, pool: Shape, setting: _Setting) -> Figure:
        tag = self._tag(pool)
        self._undrawn.pop(pool, None)
        caption = _note(f"{_spares(pool.label, len(pool.members))}\nfor the mains marked {tag.words}")
        return figures.row(
            [figures.tag_figure(tag), self._loose(pool.members, setting.as_spare()), caption], wired=False
        )


def _is_one_box(shape: Shape) -> bool:
    """Whether the shape is a single part, perhaps with tags or a spare's caption. Folding it would save nothing."""
    while shape.form in (ShapeKind.SLOT, ShapeKind.DEPENDENT):
        shape = shape.members[0]
    return not shape.members or (shape.form is ShapeKind.WAITING and shape.members[0].form is ShapeKind.PART)


def _crew_of(part: Component) -> list[str]:
    """A line for a shared crew, which ties parts together where no wire shows it."""
    if part.repair is None or (crew := part.repair.crew) is None:
        return []
    return [f"crew: {crew.name} ({crew.size:,}{', time sharing' if crew.time_sharing else ''})"]


def _spares(caption: str, count: int) -> str:
    return caption if count == 1 else caption.replace("spare", "spares", 1)


def _summary(shape: Shape) -> str:
    """A few words for what a folded box hides."""
    while shape.form in (ShapeKind.SUBSYSTEM, ShapeKind.DEPENDENT, ShapeKind.PACED):
        shape = shape.members[0]
    if isinstance(shape.source, Topology):
        return f"network of {len(shape.source.links):,} links"
    count = len(shape.members)
    match shape.form:
        case ShapeKind.PART | ShapeKind.CONSTANT:
            return "one block"
        case ShapeKind.SERIES | ShapeKind.PARALLEL:
            return f"{count:,} in {shape.form.name.lower()}"
        case ShapeKind.VOTE | ShapeKind.SHARED_LOAD:
            return f"{shape.needed:,} of {count:,}"
        case ShapeKind.IN_ORDER | ShapeKind.TOGETHER | ShapeKind.FIRST:
            return "order matters"
        case _:
            return "with spares"


def _caption_lines(caption: str) -> list[Line]:
    return [line for sentence in caption.split("\n") for line in lines_of(sentence, _CAPTION, _CAPTION_COLUMNS)]


def _note(caption: str) -> Figure:
    return figures.words(_caption_lines(caption))


def _key_entry(look: _Look) -> Figure:
    meaning = Line(look.meaning, _CAPTION)
    svg = f'<rect width="20" height="12" rx="2" {look.style}/>{meaning.at(26, 10, "start")}'
    return Figure(svg, 26 + meaning.width, 12, 6, 6)
