"""A program's inputs and results as the fields of C structs."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from edge_dialect import BOOL, ScalarType, TensorType
from edge_passes.signature import Parameter, Signature

# The keywords of C and C++, and macros that compilers and standard headers define.
_RESERVED = re.compile(
    r"""alignas|alignof|and|and_eq|asm|auto|bitand|bitor|bool|break|case|catch|char|class|compl|complex|concept
    |const|consteval|constexpr|constinit|const_cast|continue|co_await|co_return|co_yield|decltype|default|delete
    |do|double|dynamic_cast|else|enum|errno|explicit|export|extern|false|float|for|friend|goto|if|inline|int
    |linux|long|mutable|namespace|new|noexcept|not|not_eq|nullptr|operator|or|or_eq|private|protected|public
    |register|reinterpret_cast|requires|restrict|return|short|signed|sizeof|static|static_assert|static_cast
    |stderr|stdin|stdout|struct|switch|template|this|thread_local|throw|true|try|typedef|typeid|typename|typeof
    |union|unix|unsigned|using|virtual|void|volatile|while|xor|xor_eq|\w+_t|I|EOF|NULL|NAN|INFINITY
    |EDGE_\w+|edge_tensor|edge_set""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Field:
    name: str
    parameter: Parameter

    @property
    def type(self) -> TensorType:
        return self.parameter.as_tensor


class Interface:
    def __init__(self, stem: str, signature: Signature) -> None:
        self.signature, self.prefix = signature, _identifier(stem)
        if self.prefix == "edge":
            # The runtime's own functions start with that.
            self.prefix = "edge_program"
        spanned = {size for input in signature.inputs if input.kind == "tensor" for size in input.shape}
        # A size that a tensor or its labels give needs no field.
        self.inputs = _fields(
            input for input in signature.inputs if input.kind != "size" or not (input.name in spanned or input.labels)
        )
        self.results = _fields(signature.results, "message", "owner")

    @property
    def functions(self) -> list[str]:
        return [f"{self.prefix}_{name}" for name in ("default_inputs", "run", "free")]

    def element_name(self, type: ScalarType) -> str:
        if type.members:
            return "_".join([self.prefix, "tuple", *map(str, type.members)])
        if type.kind == "float":
            return "float" if type.width == 32 else "double"
        return "bool" if type == BOOL else f"{type}_t"


def _identifier(name: str) -> str:
    plain = re.sub(r"\W", "_", name, flags=re.ASCII)
    return plain if plain[:1].isalpha() else f"x{plain}"


def _fields(parameters: Iterable[Parameter], *taken: str) -> list[Field]:
    fields: list[Field] = []
    for parameter in parameters:
        name = _identifier(parameter.name)
        name += "_" * bool(_RESERVED.fullmatch(name))
        while name in (*taken, *(field.name for field in fields)):
            name += "_"
        fields.append(Field(name, parameter))
    return fields
