"""Runs work in a forked child, because MLIR answers some inputs by aborting or by overflowing its stack."""

from __future__ import annotations

import contextlib
import ctypes
import faulthandler
import os
import pickle
import resource
import signal
import sys
from collections.abc import Callable
from typing import BinaryIO, NoReturn, TypeVar

from edge_dialect import EdgeError

T = TypeVar("T")
# The work says what it is about to do, such as "parsing the input", so that its death can be explained.
Announce = Callable[[str], None]

_PR_SET_PDEATHSIG = 1


class Crash(EdgeError):
    """The work died, or raised an exception that is no `EdgeError`."""


def guarded(work: Callable[[Announce], T]) -> T:
    """What `work` returns or raises in a child process. Both must be picklable."""
    sys.stdout.flush()
    sys.stderr.flush()
    reading, writing = os.pipe()
    child = os.fork()
    if child == 0:
        os.close(reading)
        _serve(work, os.fdopen(writing, "wb"))
    os.close(writing)
    news = {"activity": "starting"}
    with os.fdopen(reading, "rb") as pipe, contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            news |= pickle.load(pipe)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return _outcome(news, status)  # type: ignore[return-value]


def _outcome(news: dict[str, str], status: int) -> object:
    if "result" in news:
        return news["result"]
    if isinstance(error := news.get("error"), EdgeError):
        raise error
    if "bug" in news:
        raise Crash(f"internal error while {news['activity']}: {news['bug']}")
    cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    hint = "; the input may be nested too deeply" if status == -signal.SIGSEGV else ""
    raise Crash(f"MLIR gave up while {news['activity']} ({cause}){hint}")


def _serve(work: Callable[[Announce], object], pipe: BinaryIO) -> NoReturn:
    def send(**news: object) -> None:
        pipe.write(pickle.dumps(news))
        pipe.flush()

    try:
        faulthandler.disable()
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        # A parent that is killed must not leave its child running.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        send(result=work(lambda activity: send(activity=activity)))
    except EdgeError as error:
        send(error=error)
    except Exception as error:
        send(bug=f"{type(error).__name__}: {error}")
    finally:
        sys.stderr.flush()
        os._exit(0)
