"""The parts of one Einsum's right-hand side."""

from random_programs.draft import PAIR

MERGES = [
    *("pass_through", "no_pass", "intersect", "nand", "union", "nor", "take_left", "not_left"),
    *("take_right", "not_right", "take_left_only", "implies_right", "take_right_only", "implies_left"),
    *("xor", "xnor"),
]
_MAP_OPERATORS = {
    "+": 8,
    "*": 8,
    "-": 3,
    "min": 3,
    "max": 3,
    "<-": 3,
    "->": 3,
    "<<": 3,
    "AND": 3,
    "OR": 3,
    "XOR": 1,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!=", "return-if-equal", "blend"), 0.7),
}
_REDUCE_OPERATORS = {
    "+": 10,
    "min": 5,
    "max": 5,
    "-": 2,
    "*": 1,
    "decay": 1,
    "<-": 0.5,
    "->": 0.5,
}


class Terms:
    def __init__(self, draft, readable):
        """`readable` holds pairs of a tensor and the subscripts of its generational ranks."""
        self.draft = draft
        self.readable = readable
        count = draft.weighted({1: 3, 2: 8, 3: 6, 4: 1.5})
        self.sizes = {name: draft.pick(*draft.sizes) for name in draft.random.sample("mnpqsdvw", count)}
        # The variables that index a rank by themselves, and so have a range.
        self.ranged = []

    def variable(self):
        return self.draft.pick(*self.ranged)

    def access(self, type=None, plain=False):
        draft = self.draft
        known = [entry for entry in self.readable if (entry[0].type == PAIR) == (type == PAIR)]
        if known and draft.chance(0.65):
            tensor, generations = draft.pick(*known, known[-1], known[-1])
            variables = []
            for size in tensor.sizes:
                unused = [name for name in self.sizes if name not in variables] or list(self.sizes)
                variables.append(draft.pick(*[name for name in unused if self.sizes[name] == size] or unused))
        else:
            rank = min(draft.weighted({0: 1, 1: 8, 2: 12, 3: 3, 4: 1}), len(self.sizes))
            variables = draft.shuffled(self.sizes)[:rank]
            variables += variables[:1] if rank < 4 and draft.chance(0.05) else []
            tensor, generations = draft.input([self.sizes[name] for name in variables], type), ()
            self.readable.insert(0, (tensor, ()))
        return tensor.at(*generations, *(self._subscript(name, plain) for name in variables))

    def _subscript(self, variable, plain):
        if self.ranged and not plain and self.draft.chance(0.1):
            return self.coordinate()
        if variable not in self.ranged:
            self.ranged.append(variable)
        return variable

    def coordinate(self):
        draft, a, b = self.draft, self.variable(), self.variable()
        if draft.chance(0.15):
            return draft.input([self.sizes[a]], "integer", draft.pick(-1, 0, 1)).at(a)
        if draft.chance(0.07):
            return f"{draft.function('mirror')}({a})"
        return draft.pick(
            *(f"{a} + 1", f"{a} - 1", f"{a} + {b}", f"2 * {a}", f"3 - {a}", f"{a} // 2", f"({a} + {b}) % 3"),
            *(f"min({a}, {b})", f"max({a}, 1)", f"({a} < {b} ? {b} : 0)", "0", "1"),
        )

    def predicate(self, depth=0):
        draft, a, b = self.draft, self.variable(), self.variable()
        match draft.weighted({"order": 8, "parity": 1, "set": 2, "tensor": 1, "compound": 2 * (not depth)}):
            case "order":
                return f"{a} {draft.pick('<', '<=', '>', '>=', '==', '!=')} {b if a != b else draft.pick(1, 2)}"
            case "parity":
                return f"({a} + {b}) % 2 == {draft.pick(0, 1)}"
            case "set":
                return f"{a} in {draft.subset(min(draft.sizes.values()))}"
            case "tensor":
                return f"{draft.input([self.sizes[a]], 'integer').at(a)} > 0"
        return f"{draft.pick('', 'not ')}{self.predicate(1)} {draft.pick('and', 'or')} {self.predicate(1)}"

    def operand(self):
        draft = self.draft
        kinds = {
            "access": 20,
            "not": 3,
            "unary": 1,
            "number": 1,
            "occupancy": 0.4,
            "variable": bool(self.ranged),
        }
        match draft.weighted(kinds):
            case "not":
                return f"not {self.access()}"
            case "unary":
                return self.unary(self.access())
            case "number":
                return draft.scalar(draft.pick(1, 2, 3, 0.5))
            case "occupancy":
                return f"||{draft.input([draft.pick(*draft.sizes)]).name}||"
            case "variable":
                return self.variable()
        return self.access()

    def unary(self, operand):
        name = self.draft.pick("-", "abs", "floor", "ceil", "shrink")
        return f"{self.draft.function(name) if name == 'shrink' else name}({operand})"

    def infix(self, depth=2):
        draft = self.draft
        left = self.infix(depth - 1) if depth > 1 and draft.chance(0.5) else self.access()
        if draft.chance(0.1):
            return f"({left} {draft.pick('/', '//', '%')} {draft.pick(2, 4, -2)})"
        right = self.operand()
        right = f"({right})" if right.startswith("not") else right
        match draft.weighted({"arithmetic": 10, "call": 3, "comparison": 2, "power": 0.5, "choice": 1}):
            case "call":
                name = draft.pick("min", "max", "blend")
                return f"{draft.function(name) if name == 'blend' else name}({left}, {right})"
            case "comparison":
                return f"({left} {draft.pick('<', '>=', '==', '!=')} {right})"
            case "power":
                return f"(pow({left}, 2) + {right})"
            case "choice":
                return f"({left} > 0 ? {right} : 1)"
        return f"({left} {draft.pick('+', '-', '*')} {right})"

    def map_action(self, label=""):
        draft = self.draft
        operator = draft.weighted(_MAP_OPERATORS)
        merge = draft.weighted({"(∩)": 5, "(∪)": 3, "": 1, f"({draft.pick(*MERGES)})": 5})
        return f"/\\{label} {draft.function(operator) if operator == 'blend' else operator}{merge}"

    def reduce_action(self, output=None, label=""):
        draft = self.draft
        merge = draft.weighted({"(∪)": 8, "(∩)": 1, "": 2, f"({draft.pick(*MERGES)})": 3})
        if output and output.type == "Boolean":
            # All present Booleans are equal, so any one of them will do.
            return f"\\/{label} " + draft.pick("ANY(∪)", *(name + merge for name in ("OR", "OR", "AND", "XOR")))
        # No unsigned type holds the identity of `larger`.
        is_signed = output is not None and not output.type.startswith("uint")
        operator = draft.weighted(_REDUCE_OPERATORS | {"larger": is_signed})
        return f"\\/{label} {draft.function(operator) if operator in ('larger', 'decay') else operator}{merge}"
