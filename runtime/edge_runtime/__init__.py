"""The native library that stores tensors for compiled programs: where it is, and how it lays them out."""

from pathlib import Path


def library_path(name: str = "libEdgeRuntime.so") -> Path:
    # An editable install spreads this package over the source folder and the built one.
    return next(path for folder in __path__ if (path := Path(folder, name)).exists())
