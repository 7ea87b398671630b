"""Progress on standard error, shown only on a terminal and only once the work has proved long."""

from __future__ import annotations

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

DELAY_SECONDS = 1.0
_REFRESH_SECONDS = 0.2


@dataclass
class Progress:
    """The work sets these, and the display follows them."""

    done: int = 0
    # In bytes. Without a total, or once it is reached, only the time shows.
    total: int | None = None


@contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Progress]:
    """Shows the description and the time taken while the body runs, and clears them afterwards."""
    state = Progress(total=total)
    if sys.stderr is None or not sys.stderr.isatty():
        yield state
        return
    finished = threading.Event()
    # A thread of its own keeps drawing while native code holds the caller's.
    painter = threading.Thread(target=_paint, args=(description, state, finished), daemon=True)
    painter.start()
    try:
        yield state
    finally:
        finished.set()
        painter.join()


def _paint(description: str, state: Progress, finished: threading.Event) -> None:
    start = time.time()
    if finished.wait(DELAY_SECONDS):
        return
    from tqdm import tqdm

    timer, meter = "{desc} [{elapsed}]", "{desc} {percentage:3.0f}%|{bar}| [{elapsed}]"
    # Left to itself, tqdm shows nothing on a terminal that does not know its size.
    width = shutil.get_terminal_size().columns
    with tqdm(desc=description, bar_format=timer, leave=False, ncols=width - 1, nrows=24) as bar:
        bar.start_t = start
        while not finished.wait(_REFRESH_SECONDS):
            bar.total, bar.n = state.total, min(state.done, state.total or 0)
            bar.bar_format = meter if 0 < state.done < (state.total or 0) else timer
            bar.refresh()
