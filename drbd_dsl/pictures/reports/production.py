"""The lost production of a model that holds a flow.

Nothing is delivered while a block in series with the `meets` is down, and all while one in parallel with it is up.
"""

from drbd_dsl.algebra.flows import meets, rated
from drbd_dsl.algebra.parameters import at_values, expressions_in
from drbd_dsl.algebra.repaired import is_order
from drbd_dsl.algebra.terms import ALWAYS, NEVER, Block, KOfN, Meets, Network, Operation, Term, fold, rebuild, walk
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.parameter import Parameter
from drbd_dsl.measures.capacity import at_random_demand
from drbd_dsl.numerics.expression import leaves


def short_of_demand(block: Block) -> Block:
    """For the exact methods: the model with a random demand. Its mean unavailability is the share that is lost."""
    flow = _only_flow(block)
    numbers = [leaf for each in expressions_in(flow.layout) for leaf in leaves(each)]
    if any(isinstance(leaf, Parameter) and leaf.uncertainty is not None for leaf in numbers):
        raise UnsupportedError("a rating or the demand is uncertain; ask uncertainty(..., of=production_availability)")
    return _in_place_of_flow(block, at_random_demand(Meets(_only_flow(at_values(flow)).layout, flow.blocks)))


def as_one_flow(block: Block) -> Block:
    """For a simulation: the whole model as one `meets`."""
    if isinstance(block, Meets):
        return block
    inner = _only_flow(block)
    rest, bypass = (rated(_in_place_of_flow(block, state), inner.demand) for state in (NEVER, ALWAYS))
    return meets(inner.flow * rest + bypass, inner.demand)


def _only_flow(block: Block) -> Meets:
    """The whole model, if that is a `meets`. Any inside it is then a block like any other."""
    if isinstance(block, Meets):
        return block
    flow, *others = dict.fromkeys(term for term in walk(block) if isinstance(term, Meets))
    if others:
        raise UnsupportedError("the model has several demands; ask production_availability of each flow")
    return flow


def _in_place_of_flow(block: Block, new: Block) -> Block:
    holders: set[int] = set()

    def visit(term: Term, operands: list[Block]) -> Block:
        if not isinstance(term, Meets) and holders.isdisjoint(map(id, term._operands)):
            return term
        holders.add(id(term))
        if is_order(term) or not isinstance(term, Meets | Operation | KOfN | Network):
            raise UnsupportedError("the flow is inside a mission or a dynamic construct; ask production_availability")
        return new if isinstance(term, Meets) else rebuild(term, operands)

    return new if isinstance(block, Meets) else fold(block, visit)
