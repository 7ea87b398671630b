"""Configures `lit test`. Tools come from the Python environment that runs lit, activated or not."""

import atexit
import os
import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path

import lit.formats
import llvm
import mlir

from edge_dialect import PLUGIN_PATH

config = globals()["config"]
tests = Path(__file__).parent

config.name = "edge-mlir"
config.test_format = lit.formats.ShTest()
config.suffixes = [".mlir", ".edge"]
config.excludes = ["python", "Inputs"]
config.test_source_root = str(tests)
config.test_exec_root = str(tests.parent / "build" / "lit")

folders = [sysconfig.get_path("scripts"), str(Path(sys.executable).parent)]
folders += [f"{folder}/bin" for package in (llvm, mlir) for folder in package.__path__]
config.environment["PATH"] = os.pathsep.join([*folders, os.environ.get("PATH", os.defpath)])

# A cache that outlived the run could hide a change to the compiler.
config.environment["EDGE_MLIR_CACHE"] = tempfile.mkdtemp(prefix="edge-mlir-lit-")
atexit.register(shutil.rmtree, config.environment["EDGE_MLIR_CACHE"], ignore_errors=True)

config.substitutions += [("%plugin", str(PLUGIN_PATH)), ("%examples", str(tests.parent / "examples"))]
if shutil.which("ptxas", path=config.environment["PATH"]):
    config.available_features.add("ptxas")
