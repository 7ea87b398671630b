"""Names, numbers and operators in LaTeX's mathematics mode, with amsmath and amssymb only."""

from __future__ import annotations

import math
import re
import unicodedata

from edge_dialect import Merge
from edge_mlir.frontend import operators, syntax
from edge_mlir.frontend.diagnostics import SourceError

# amssymb has no blackboard digits.
ONE = r"\mathbf{1}"

_SIGNS = {"*": r"\times", "//": r"/\!/", "%": r"\bmod", "<<": r"\ll", "<=": r"\leq", ">=": r"\geq"}
_SIGNS |= {"==": r"\equiv", "!=": r"\neq", "in": r"\in", "<-": r"\leftarrow", "->": r"\rightarrow"}
_SIGNS |= {"⊕": r"\oplus", "not": r"\neg", "1": ONE, **{sign: sign for sign in "+-/<>"}}
_FUNCTIONS = {name: f"\\{name}" for name in ("min", "max", "exp", "log")}
_FUNCTIONS |= {name: rf"\operatorname{{{name}}}" for name in ("argmin", "argmax")}
_MERGES = {
    Merge.pass_through: ONE,
    Merge.no_pass: r"\mathbb{F}",
    Merge.intersect: r"\cap",
    Merge.union_: r"\cup",
    Merge.take_left: r"\leftarrow",
    Merge.take_right: r"\rightarrow",
    Merge.not_left: r"\nleftarrow",
    Merge.not_right: r"\nrightarrow",
    Merge.implies_right: r"\Rightarrow",
    Merge.implies_left: r"\Leftarrow",
    Merge.xor_: r"\oplus",
    Merge.xnor: r"\equiv",
}
_SPECIAL = {character: f"\\{character}" for character in "_#$%&{}"}
_SPECIAL |= {"\\": r"\backslash ", "^": r"\wedge ", "~": r"\sim ", "<": "{<}", ">": "{>}", "|": "|"}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"


def words(text: str, font: str = "text") -> str:
    """Special characters stand outside `\\text`, where MathJax would show their backslashes."""
    parts = re.findall(r"([A-Za-z0-9 .,:;!?()'/+*=-]+)|(.)", text, re.DOTALL)
    return "".join(rf"\{font}{{{run}}}" if run else _character(other, font) for run, other in parts)


def _character(character: str, font: str) -> str:
    if character in _GREEK:
        letter = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return f"\\{letter.title() if character.isupper() else letter} "
    plain = unicodedata.normalize("NFKD", character)[0]
    if plain in _SPECIAL:
        return _SPECIAL[plain]
    if unicodedata.category(character) == "Pd":
        plain = "-"
    return rf"\{font}{{{plain}}}" if " " <= plain <= "~" else rf"\text{{[U+{ord(character):04X}]}}"


def name(text: str, font: str = "mathit") -> str:
    """One letter is a symbol, and anything longer a word."""
    if re.fullmatch(r"[A-Za-z](\.\w)?", text, re.ASCII):
        return text
    return "{" + words(text, font) + "}" if "_" in text or not text.isascii() else words(text, font)


def tensor(text: str) -> str:
    return name(text, "mathit" if len(text) <= 2 else "mathsf")


def number(value: bool | int | float) -> str:
    if isinstance(value, bool):
        return words(str(value))
    if isinstance(value, float) and not math.isfinite(value):
        return r"\infty" if math.isinf(value) else words("NaN")
    digits, _, exponent = repr(value).partition("e")
    return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits


def sign(operator: str) -> str:
    return _SIGNS.get(operator) or rf"\mathrel{{{words(operator)}}}"


def function(spelling: str) -> str:
    """A function's name, or an action's operator. Braces keep a sign from being spaced as an infix."""
    lower = spelling.lower()
    if lower in _SIGNS:
        return r"\%" if lower == "%" else f"{{{_SIGNS[lower]}}}"
    is_upper = lower in (*operators.LOGICAL, "any")
    return _FUNCTIONS.get(lower) or words(spelling.upper() if is_upper else spelling)


def merge(spelling: syntax.Name) -> str:
    try:
        return _MERGES.get(operators.merge_named(spelling)) or words(spelling.name)
    except SourceError:
        # Nothing has checked a macro that is never called.
        return words(spelling.name)
