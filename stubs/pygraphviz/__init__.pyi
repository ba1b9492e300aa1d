from collections.abc import Mapping

class Node(str):
    attr: Mapping[str, str]

# At run time a tuple of two nodes, of which we read only the attributes.
class Edge:
    attr: Mapping[str, str]

class AGraph:
    graph_attr: Mapping[str, str]
    # We make a graph only from text.
    def __init__(self, *, string: str) -> None: ...
    def layout(self, prog: str = "neato", args: str = "") -> None: ...
    def get_node(self, n: str) -> Node: ...
    def edges(self, nbunch: None = None, keys: bool = False) -> list[Edge]: ...
    def close(self) -> None: ...
