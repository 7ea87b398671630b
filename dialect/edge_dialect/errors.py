"""The one exception that users see, from any layer."""

from mlir import ir


class EdgeError(Exception):
    """A fault in a program or in its data."""


def describe_location(location: ir.Location) -> str:
    """`file:line:column`, or nothing if the location has no place in a file."""
    if location.is_a_file():
        return f"{location.filename}:{location.start_line}:{location.start_col}"
    if location.is_a_name():
        return describe_location(location.child_loc)
    if location.is_a_fused():
        return next(filter(None, map(describe_location, location.locations)), "")
    return ""


def located(location: ir.Location, message: str) -> str:
    place = describe_location(location)
    return f"{place}: error: {message}" if place else message


class CompileError(EdgeError):
    """IR that a pass cannot take."""

    def __init__(self, location: ir.Location, message: str) -> None:
        super().__init__(located(location, message))
        self.location = location
        self.message = message
