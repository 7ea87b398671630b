"""Checks and times edge-mlir beside its peers. The commands are `run.py`, `report.py` and `loading.py`."""
