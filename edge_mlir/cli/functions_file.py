"""The file of `--functions`."""

from __future__ import annotations

import contextlib
import linecache
import os
import sys
import traceback
from types import FunctionType, ModuleType

from edge_dialect import EdgeError
from edge_mlir.io.text import read_text


def load_functions(path: str) -> dict[str, FunctionType]:
    """Runs the file as a module, and gives its functions by name."""
    text = read_text(path)
    # With no time stamp the entry stays, so the compiler reads this text and not the file's raw bytes.
    linecache.cache[path] = len(text), None, [f"{line}\n" for line in text.split("\n")], path
    module = sys.modules["edge_functions"] = ModuleType("edge_functions")
    module.__file__ = path
    # As for a script, the modules beside it can be imported.
    sys.path.append(os.path.dirname(os.path.abspath(path)))
    try:
        with contextlib.redirect_stdout(sys.stderr):
            exec(compile(text, path, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        raise EdgeError(f"{error.filename}:{error.lineno}:{error.offset}: error: {error.msg}") from None
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
        place = f"{path}:{lines[-1]}" if lines else path
        raise EdgeError(f"{place}: error: {type(error).__name__}: {error}") from None
    return {name: value for name, value in vars(module).items() if isinstance(value, FunctionType)}
