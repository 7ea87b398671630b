"""The generated bindings import MLIR's helpers from beside themselves."""

from mlir.dialects._ods_common import *  # noqa: F403
from mlir.dialects._ods_common import _cext  # noqa: F401
