"""Cascades in the shape of graph algorithms, where the optimiser's rules apply or nearly apply."""

import itertools
import math
from dataclasses import dataclass

INITIALIZATION = "Initialization"


@dataclass(frozen=True)
class Semiring:
    extend: str
    best: str
    empty: float
    start: float
    better: str = "<"


SEMIRINGS = {
    Semiring("+", "min", math.inf, 0): 5,
    Semiring("max", "min", math.inf, 0): 1,
    Semiring("min", "max", -math.inf, 100, ">"): 1,
    Semiring("min", "max", 0, 100, ">"): 1,
    Semiring("-", "max", -math.inf, 0, ">"): 1,
}


class Graph:
    def __init__(self, draft, type="Boolean", empty=False, most=150):
        self.draft = draft
        self.size = draft.sizes["V"] = min(draft.weighted({1: 1, 4: 4, 9: 8, 25: 8, 70: 4, 150: 1}), most)
        self.s, self.d = draft.pick("sd", "uv", "ba", "mn")
        self.tensor = draft.input("VV", type, empty, self._edges(type))
        ends = (self.d, self.s) if draft.chance(0.25) else (self.s, self.d)
        self.edge = self.tensor.at(*ends)

    def _edges(self, type):
        draft, vertices = self.draft, range(self.size)
        count = int(self.size * draft.pick(0, 0.7, 1.5, 1.5, 3, 3, 8))
        pairs = {(draft.pick(*vertices), draft.pick(*vertices)) for _ in range(count)}
        if draft.chance(0.25):
            pairs |= set(itertools.pairwise(draft.shuffled(vertices)))
        if draft.chance(0.2):
            pairs |= {(0, vertex) for vertex in vertices if draft.chance(0.7)}
        unit = {"Boolean": None, "float": 0.5, "float32": 0.25}.get(type, 1)
        edges = {pair: draft.random.randint(0, 9) * unit if unit else True for pair in sorted(pairs)}
        if draft.chance(0.35):
            edges = {pair: weight for pair, weight in edges.items() if pair[0] <= pair[1]}
            edges |= {(head, tail): weight for (tail, head), weight in edges.items()}
        return edges

    def vector(self, type="Boolean", empty=False, generations="I"):
        tensor = self.draft.declare("V", type, empty, generations)
        if generations == "I":
            self.draft.results.append(tensor.name)
            self.draft.generational.append(tensor.name)
        return tensor

    def like(self, tensor):
        return self.vector(tensor.type, tensor.empty)

    def ask_for(self, tensor):
        results = self.draft.results
        results[:] = [*(name for name in results if name != tensor.name), tensor.name]

    def start(self, *assignments):
        sources = self.draft.subset(self.size, self.draft.pick(1, 1, 3))
        for tensor, value in assignments:
            self.draft.write(f"{tensor.at('0', f'{self.s} in {sources}')} = {value}", INITIALIZATION)

    def einsum(self, output, left, right, operator, merge="∩", reduce=""):
        """The operands come in either order, where the operator has a mirror image."""
        mirrors = {"<-": "->", "->": "<-", "<": ">", ">": "<", "<=": ">=", ">=": "<="}
        if operator not in ("-", "<<", "/") and self.draft.chance(0.5):
            left, right, operator = right, left, mirrors.get(operator, operator)
        ending = f" \\/ {reduce}(∪)" if reduce else ""
        self.draft.write(f"{output} = {left} . {right} :: /\\ {operator}({merge}){ending}")

    def now(self, tensor):
        return tensor.at("i", self.d)

    def next(self, tensor):
        return tensor.at("i+1", self.d)

    def relax(self, semiring, frontier, values):
        """Moves `values` on by one step from the frontier, and gives the vertices that it improves."""
        offers, improved, accepted = self.like(values), self.vector(), self.like(values)
        self.einsum(self.now(offers), frontier.at("i", self.s), self.edge, semiring.extend, reduce=semiring.best)
        self.einsum(self.now(improved), self.now(offers), self.now(values), semiring.better, "∪")
        self.einsum(self.now(accepted), self.now(improved), self.now(offers), "->")
        if self.draft.chance(0.6):
            self.einsum(self.next(values), self.now(values), self.now(accepted), "<<", "∪")
        else:
            self.einsum(self.next(values), self.now(values), self.now(offers), semiring.best, "∪")
        return improved, accepted

    def stop_when_empty(self, tensor):
        limit = self.draft.weighted({"": 5, " or i >= 2": 1})
        self.draft.write(f"<> : ||{tensor.at('i+1')}|| == 0{limit}")


def _weighted(draft, semiring, most=150):
    type = draft.pick("integer", "integer", "float", "int32", "float32")
    graph = Graph(draft, type, semiring.empty, most)
    return graph, graph.vector(draft.pick(type, "float"), semiring.empty)


def traversal(draft):
    """Depths, reachability or parents, with the mask before or after the reduce."""
    graph = Graph(draft)
    kind = draft.pick("depth", "depth", "reach", "parent", "paths")
    frontier = graph.vector(
        *{"reach": (), "paths": ("float", 0), "parent": ("integer", -1)}.get(kind, ("integer", math.inf))
    )
    seen = graph.vector()
    graph.start((frontier, {"depth": 0, "reach": True, "parent": graph.s, "paths": 1}[kind]), (seen, True))
    operator, reduce = {
        "depth": ("+", draft.pick("ANY", "min")),
        "reach": ("AND", draft.pick("ANY", "OR")),
        "parent": ("<-", draft.pick("min", "max")),
        "paths": ("*", "+"),
    }[kind]
    source, unseen = frontier.at("i", graph.s), f"not {graph.now(seen)}"
    if kind == "parent":
        source = graph.like(frontier).at("i", graph.s)
        graph.einsum(source, frontier.at("i", graph.s), graph.s, "->")
    if draft.chance(0.6):
        reached = graph.like(frontier)
        graph.einsum(graph.now(reached), source, graph.edge, operator, reduce=reduce)
        graph.einsum(graph.next(frontier), graph.now(reached), unseen, "<-")
    else:
        graph.einsum(graph.next(frontier), source, f"({graph.edge} . {unseen} :: /\\ AND(∩))", operator, reduce=reduce)
    graph.einsum(graph.next(seen), graph.now(seen), graph.next(frontier), "OR", "∪")
    graph.stop_when_empty(frontier)
    graph.ask_for(seen)
    if draft.chance(0.7):
        overall = graph.vector(frontier.type, frontier.empty, "")
        operator = "OR" if kind == "reach" else draft.pick("min", "max", "+")
        draft.write(f"{overall.at(graph.d)} = {graph.now(frontier)} :: \\/ {operator}(∪)")
        graph.ask_for(overall)


def relaxation(draft):
    """Bellman-Ford, from every vertex or from those that changed."""
    semiring = draft.weighted(SEMIRINGS)
    graph, values = _weighted(draft, semiring)
    if draft.chance(0.6):
        graph.start((values, semiring.start))
        improved, _ = graph.relax(semiring, values, values)
        stops = {f"{values.at('i+1')} == {values.at('i')}": 3, f"||{improved.at('i')}|| == 0": 1, "i >= 3": 1}
        draft.write(f"<> : {draft.weighted(stops)}")
    else:
        frontier = graph.like(values)
        graph.start((values, semiring.start), (frontier, semiring.start))
        _, accepted = graph.relax(semiring, frontier, values)
        draft.write(f"{graph.next(frontier)} = {graph.now(accepted)}")
        graph.stop_when_empty(frontier)
    graph.ask_for(values)


def _queued(draft, semiring, most, choose):
    graph, values = _weighted(draft, semiring, most)
    queue, waiting, taken, left = graph.vector(), graph.like(values), graph.like(values), graph.vector()
    graph.start((values, semiring.start), (queue, True))
    graph.einsum(graph.now(waiting), graph.now(queue), graph.now(values), "->")
    choose(graph, waiting, taken)
    improved, _ = graph.relax(semiring, taken, values)
    graph.einsum(graph.now(left), graph.now(queue), f"not {graph.now(taken)}", "<-")
    graph.einsum(graph.next(queue), graph.now(left), graph.now(improved), "OR", "∪")
    graph.stop_when_empty(queue)
    graph.ask_for(values)


def best_first(draft):
    """Dijkstra's algorithm, or a queue in some other order."""
    semiring = draft.weighted(SEMIRINGS)
    selector = draft.weighted(
        {f"{semiring.best}-val-1": 6, f"{semiring.best}-val-2": 1, "min-coord-1": 1, "max-coord-1": 1}
    )

    def choose(graph, waiting, taken):
        draft.write(f"{taken.at('i', f'{graph.d}*')} = {graph.now(waiting)} :: <<<_{{{graph.d}*}} 1({selector})")

    _queued(draft, semiring, 70, choose)


def thresholded(draft):
    """Delta-stepping: the frontier is what waits below a bound, which rises with the least waiting value."""

    def choose(graph, waiting, taken):
        delta = draft.scalar(draft.pick(1, 2, 5, 20))
        least, bound = (draft.declare("", waiting.type, empty, "I") for empty in (math.inf, -1))
        near = graph.vector()
        draft.write(f"{least.at('i')} = {graph.now(waiting)} :: \\/ min(∪)")
        limit = draft.pick(f"{least.at('i')} + {delta}", f"({least.at('i')} // {delta} + 1) * {delta}", f"i * {delta}")
        draft.write(f"{bound.at('i')} = {limit}")
        graph.einsum(graph.now(near), graph.now(waiting), bound.at("i"), draft.pick("<", "<="))
        graph.einsum(graph.now(taken), graph.now(near), graph.now(waiting), "->")

    _queued(draft, draft.pick(*list(SEMIRINGS)[:2]), 150, choose)


def pointer_jumping(draft):
    """Components, with parents as values or as a matrix that has one point in each row."""
    best = draft.pick("min", "max")
    if draft.chance(0.5):
        graph = Graph(draft)
        parent, offers, hooked = (graph.vector("integer", math.inf if best == "min" else -1) for _ in range(3))
        s, d = graph.s, graph.d
        draft.write(f"{parent.at('0', d)} = {d}", INITIALIZATION)
        graph.einsum(offers.at("i", draft.pick(d, parent.at("i", d))), parent.at("i", s), graph.edge, "<-", reduce=best)
        graph.einsum(graph.now(hooked), graph.now(parent), graph.now(offers), best, "∪")
        draft.write(f"{graph.next(parent)} = {hooked.at('i', graph.now(hooked))}")
    else:
        graph = Graph(draft, most=25)
        parent, links, either, jumped = (draft.declare("VV", "Boolean", False, each) for each in ("I", "I", "I", "IJ"))
        s, d = graph.s, graph.d
        draft.write(f"{parent.at('0', s, s)} = True", INITIALIZATION)
        lifted = f"({graph.edge} . {parent.at('i', s, 'x')} :: /\\ AND(∩))"
        graph.einsum(links.at("i", "x", "y"), lifted, parent.at("i", d, "y"), "AND", reduce="OR")
        graph.einsum(either.at("i", "x", "y"), links.at("i", "x", "y"), parent.at("i", "x", "y"), "OR", "∪")
        draft.write(f"{jumped.at('i', '0', 'x', 'y*')} = {either.at('i', 'x', 'y')} :: <<<_{{y*}} 1({best}-coord-1)")
        graph.einsum(
            jumped.at("i", "j+1", s, d),
            jumped.at("i", "j", s, "x"),
            jumped.at("i", "j", "x", d),
            "AND",
            reduce="ANY",
        )
        draft.write(f"<>_j : {jumped.at('i', 'j+1')} == {jumped.at('i', 'j')}")
        draft.write(f"{parent.at('i+1', s, d)} = {jumped.at('i', 'J', s, d)}")
        draft.generational.append(parent.name)
    draft.write(f"<> : {parent.at('i+1')} == {parent.at('i')}")
    graph.ask_for(parent)


def peeling(draft):
    """A k-core."""
    graph = Graph(draft)
    alive, degree = graph.vector(), graph.vector("integer", 0)
    draft.write(f"{alive.at('0', graph.d)} = True", INITIALIZATION)
    graph.einsum(graph.now(degree), alive.at("i", graph.s), graph.edge, "AND", reduce="+")
    graph.einsum(
        graph.next(alive),
        graph.now(alive),
        f"({graph.now(degree)} >= {draft.scalar(draft.pick(1, 2, 3))})",
        "AND",
    )
    draft.write(f"<> : {alive.at('i+1')} == {alive.at('i')}")
    graph.ask_for(alive)


def sweeps(draft):
    """PageRank. All its terms are positive, so rounding errors stay small."""
    graph, type = Graph(draft), draft.pick("float", "float32")
    degree = graph.vector("integer", 0, "")
    share, received, rank = (graph.vector(type, 0) for _ in range(3))
    draft.write(f"{degree.at(graph.s)} = {graph.edge}", INITIALIZATION)
    draft.write(f"{rank.at('0', graph.d)} = 1 / |V|", INITIALIZATION)
    graph.einsum(graph.now(share), graph.now(rank), degree.at(graph.d), "/")
    graph.einsum(graph.now(received), share.at("i", graph.s), graph.edge, "*", reduce="+")
    draft.write(f"{graph.next(rank)} = 0.15 / |V| + 0.85 * {graph.now(received)}")
    draft.write(f"<> : i >= {draft.scalar(draft.pick(1, 4))}")


def masked_product(draft):
    """Triangles, and the products under a mask or its complement that are near them."""
    graph = Graph(draft, *draft.pick((), ("integer", 0)), most=70)
    at = graph.tensor.at
    left = at("a", draft.pick("b", "b : b < a"))
    right = draft.pick(at("b", "c"), at("c", "b"), at("b", "c : c < b"))
    ranks = draft.pick("", "a", "ac", "ca")
    total = draft.declare("V" * len(ranks), "integer", 0)
    paths = f"({left} . {right} :: /\\ *(∩)" + draft.pick(")", " \\/_b +(∪))")
    graph.einsum(total.at(*ranks), paths, draft.pick("", "", "not ") + at("a", "c"), "<-", reduce="+")
    graph.ask_for(total)
