"""Single Einsums in each of the language's forms, and programs that are a few of them."""

from random_programs.draft import PAIR
from random_programs.terms import Terms


class Einsum:
    """Writes one statement to a new tensor, or to `target` at the subscripts of its generational ranks."""

    def __init__(self, draft, readable, target=None, generations=(), section="Extended Einsum"):
        self.draft, self.terms = draft, Terms(draft, readable)
        self.target, self.generations, self.section = target, generations, section

    def write(self, is_last=False):
        is_free = self.target is None
        forms = {
            self._product: 10,
            self._chain: 4,
            self._infix: 5,
            self._unary: 3,
            self._update: 1,
            self._populate: 4,
            self._cases: 2,
            self._arg_best: 1,
            self._regions: 1,
            self._macro: 1.5 * is_free,
            self._tuples: 2 * is_free,
            self._inexact: 2 * (is_free and is_last),
        }
        self.draft.weighted(forms)()
        return self.target

    def _output(self, type=None, empty=None, plain=False, least_rank=0):
        """The output's subscripts, once the right-hand side has given its variables their ranges."""
        draft, terms = self.draft, self.terms
        rank = len(self.target.sizes) if self.target else draft.random.randint(0, len(terms.ranged))
        rank = rank if self.target else max(rank, least_rank, draft.chance(0.8)) + draft.chance(0.05)
        # A variable that only the output has is a broadcast.
        variables = [*draft.shuffled(terms.ranged), *"efgh"][: min(rank, 4)]
        sizes = [terms.sizes.get(name) or draft.pick(*draft.sizes) for name in variables]
        self.target = self.target or draft.declare(sizes, type, empty)
        if variables and terms.ranged and not plain:
            position = draft.random.randrange(len(variables))
            name = variables[position]
            variables[position] = draft.weighted(
                {"plain": 15, "predicate": 3, "moved": 2, "named": 0.5, "diagonal": 0.5}
            )
            match variables[position]:
                case "predicate":
                    variables[position] = f"{name} : {terms.predicate()}"
                case "moved":
                    variables[position] = terms.coordinate()
                case "named":
                    variables[position] = f"u == max({terms.variable()}, {terms.variable()})"
                case kind:
                    variables[position] = terms.variable() if kind == "diagonal" else name
        return variables

    def _emit(self, subscripts, right, *actions):
        ending = f" :: {' '.join(filter(None, actions))}" if any(actions) else ""
        self.draft.write(f"{self.target.at(*self.generations, *subscripts)} = {right}{ending}", self.section)

    def _reduce(self, label=""):
        return self.terms.reduce_action(self.target, label) if self.draft.chance(0.8) else ""

    def _product(self):
        terms = self.terms
        right = " . ".join(self.draft.shuffled([terms.access(), terms.operand()]))
        self._emit(self._output(), right, self.draft.chance(0.9) and terms.map_action(), self._reduce())

    def _chain(self):
        draft, terms = self.draft, self.terms
        left, right = terms.access(), terms.access()
        inner = terms.map_action("^1")
        kept = ""
        if terms.ranged and draft.chance(0.6):
            terms.ranged = draft.shuffled(terms.ranged)[: draft.random.randint(1, len(terms.ranged))]
            kept, inner = f"_{{{', '.join(terms.ranged)}}}", f"{inner} {terms.reduce_action(label='^1')}"
            # The variables that were reduced do not come back.
            terms.sizes = {name: terms.sizes[name] for name in terms.ranged}
        operands = draft.shuffled([f"({left} .^1 {right}){kept}", terms.operand()])
        self._emit(self._output(), " .^2 ".join(operands), inner, terms.map_action("^2"), self._reduce("^2"))

    def _infix(self):
        right = self.terms.infix()
        self._emit(self._output(), right, self._reduce())

    def _unary(self):
        access = self.terms.access()
        right = self.draft.pick(access, access, access, f"not {access}", self.terms.unary(access))
        self._emit(self._output(), right, self._reduce())

    def _update(self):
        right = f"{self.terms.access()} << {self.terms.access()}"
        self._emit(self._output(), right, self._reduce())

    def _arg_best(self):
        draft, terms = self.draft, self.terms
        subscripts = self._output("integer", -1, plain=True, least_rank=draft.pick(0, 1, 2))
        values = draft.input(draft.shuffled([*self.target.sizes, "K"]), draft.pick("integer", "float"), 0)
        access = values.at(*draft.shuffled([*subscripts, terms.ranged[0] if terms.ranged else "r"]))
        self._emit(subscripts, access, f"\\/ {draft.pick('argmin', 'argmax')}(∪)")

    def _populate(self, right=None, actions=None):
        draft, terms = self.draft, self.terms
        if right is None:
            right, actions = terms.access(), []
            if draft.chance(0.4):
                right, actions = f"{right} . {terms.access()}", [terms.map_action()]
        subscripts = self._output(plain=True, least_rank=1)
        mutable = [f"{name}*" for name in subscripts if draft.chance(0.4)] or [f"{name}*" for name in subscripts[-1:]]
        selector = draft.weighted(
            {
                **{f"{end}-{key}-{draft.pick(1, 1, 2, 3)}": 2 for end in ("min", "max") for key in ("val", "coord")},
                "1": 0.5,
                "sample-2": 1,
                "positive": 1,
                "records": 1,
                "lowest_two": 1,
                "displace": 1,
            }
        )
        if selector == "sample-2" and "seed = 7" not in draft.sections["Constants"]:
            draft.write("seed = 7", "Constants")
        selector = draft.function(selector) if selector.isidentifier() else selector
        compute = draft.function("shrink") if draft.chance(0.15) else "1"
        populate = mutable and f"<<<_{{{', '.join(mutable)}}} {compute}({selector})"
        marked = [f"{name}*" if f"{name}*" in mutable else name for name in subscripts]
        self._emit(marked, right, *actions, self._reduce(), populate)

    def _arm(self, subscripts):
        """A right-hand side with no variable of its own but `r`."""
        draft, terms = self.draft, self.terms
        terms.sizes = dict(zip(subscripts, self.target.sizes, strict=True)) | {"r": "K"}
        terms.ranged = list(subscripts)
        if draft.chance(0.5):
            return draft.pick(terms.access, terms.access, terms.infix, lambda: "1")()
        return f"{terms.access()} . {terms.access()} :: {terms.map_action()} {self._reduce()}"

    def _cases(self):
        subscripts = self._output(plain=True, least_rank=self.draft.pick(1, 2))
        if not subscripts:
            return self._product()
        arms = []
        for _ in range(self.draft.pick(1, 1, 2)):
            value = self._arm(subscripts)
            self.terms.ranged = list(subscripts)
            arms.append(f"\n  {value} if {self.terms.predicate()}")
        arms += [f"\n  {self._arm(subscripts)} otherwise"] if self.draft.chance(0.8) else []
        return self._emit(subscripts, f"cases:{''.join(arms)}")

    def _regions(self):
        subscripts = self._output(plain=True, least_rank=self.draft.pick(1, 2))
        if not subscripts:
            return self._product()
        first, *rest = subscripts
        for test in ("<", ">="):
            self._emit([f"{first} : {first} {test} {rest[0] if rest else 2}", *rest], self._arm(subscripts))
        return None

    def _macro(self):
        draft, terms = self.draft, self.terms
        name, (m, k, n) = f"{draft.name().upper()}-STEP", (draft.pick(*draft.sizes) for _ in range(3))
        body = f"Out_{{a, b}} = Left_{{a, c}} . Right_{{c, b}} :: {terms.map_action()} {terms.reduce_action()}"
        draft.macros.append((f"Macro {name}(Left_{{a, c}}, Right_{{c, b}}) -> Out_{{a, b}}", [body]))
        left, right = (draft.input(sizes, "integer") for sizes in ([m, k], [k, n]))
        call = f"{name}({left.at(draft.pick('m', 'm', 'm + 1'), 'k')}, {right.at('k', 'n')})"
        self.target = draft.declare([m, n], draft.pick("integer", "float"))
        self._emit("mn", draft.pick(call, f"{call}_{{m, n}} * {draft.input([n], 'integer').at('n')}"))

    def _tuples(self):
        draft, terms = self.draft, self.terms
        best = f"\\/ {draft.pick('min', 'max')}(∪)"
        match draft.pick("make", "make", "merge", "take apart", "select"):
            case "make":
                sizes = [*terms.sizes.values()]
                left, right = draft.input(sizes, "integer", 0), draft.input(sizes[-1:], "float", 0)
                terms.ranged = list(terms.sizes)
                right = f"{left.at(*terms.ranged)} . {right.at(terms.ranged[-1])}"
                self._emit(self._output(PAIR), right, f"/\\ {draft.function('pair')}({draft.pick('∩', '∪')})", best)
            case "merge":
                right = f"{terms.access(PAIR)} . {terms.access(PAIR)}"
                action = f"/\\ {draft.pick('min', 'max', '<<', '<-')}({draft.pick('∩', '∪', 'xor')})"
                self._emit(self._output(PAIR), right, action, best)
            case "take apart":
                right = f"{draft.function('second')}({terms.access(PAIR)})"
                self._emit(self._output("float"), right, best)
            case _:
                right = terms.access(PAIR)
                first, *rest = self._output(PAIR, plain=True, least_rank=1)
                self._emit([f"{first}*", *rest], right, best, f"<<<_{{{first}*}} 1({draft.pick('min', 'max')}-val-2)")

    def _inexact(self):
        """Nothing reads this result, so a rounding error cannot grow."""
        a, b = self.terms.access(), self.terms.access()
        right = self.draft.pick(
            *(f"exp(min({a}, 3)) * abs({b})", f"sqrt(abs({a})) / (abs({b}) + 1)", f"log(abs({a}) + 1)"),
            f"random(3, {', '.join(self.terms.ranged) or 1}) * abs({a}) + abs({b})",
        )
        self._emit(self._output("float", 0), right, f"\\/ {self.draft.pick('+', 'max')}(∪)")


def straight_line(draft):
    readable, count = [], draft.pick(1, 1, 2, 3, 4)
    for position in range(count):
        written = Einsum(draft, readable).write(is_last=position == count - 1)
        readable.append((written, ()))
        draft.results.append(written.name)


def rank_group(draft):
    sizes = [draft.pick(*draft.sizes) for _ in range(draft.pick(2, 3, 4))]
    grouped, weights = draft.input(sizes, "integer", 0), draft.input(sizes[-1:], "integer")
    draft.sections["Tensors"][0] = f"{grouped.name}^{{G.R, L = {sizes[-1]}}} -> integer"
    draft.inputs = {name: value for name, value in draft.inputs.items() if name not in draft.sizes}
    draft.write("Kept^{G.R} -> integer", "Tensors")
    terms = Terms(draft, [])
    actions = f"{terms.map_action()} {terms.reduce_action()}"
    draft.write(f"Kept_{{g.r}} = {grouped.at('g.r', 'l')} . {weights.at('l')} :: {actions}")
    draft.results.append("Kept")
