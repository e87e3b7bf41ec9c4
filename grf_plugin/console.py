"""Console output of our commands: one line for each warning and error, and an exit status."""

from __future__ import annotations

import contextlib
import functools
import io
import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterator

from grf_plugin.errors import GrfError, GrfWarning, RunError


def guarded(command: Callable[[], object]) -> int:
    """Run a command, and turn warnings and errors into one line each. Returns the exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(), _logging_to_stdout():
        warnings.simplefilter("default", GrfWarning)
        show_once = functools.cache(lambda text: print(f"warning: {text}", file=sys.stderr))
        warnings.showwarning = lambda message, *_, **__: show_once(str(message))
        try:
            command()
        except GrfError as error:
            return _fail(error, 2)
        except RunError as error:
            return _fail(error, 1)
        except BrokenPipeError:
            return 1
        except MemoryError:
            return _fail("out of memory. Use fewer cells or workers, or simulator: piecewise", 1)
        except KeyboardInterrupt:
            return _fail("interrupted", 1)
        except Exception as error:
            if os.environ.get("GRF_DEBUG"):
                raise
            if isinstance(error, OSError):
                return _fail(f"{error.filename}: {error.strerror}" if error.filename else error, 1)
            return _fail(f"{type(error).__name__}: {error} (GRF_DEBUG=1 shows the traceback)", 1)
    return 0


@contextlib.contextmanager
def _logging_to_stdout() -> Iterator[None]:
    log, handler = logging.getLogger("grf_plugin"), logging.StreamHandler(sys.stdout)
    level, propagate = log.level, log.propagate
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagate


def _fail(message: object, status: int) -> int:
    print("error:", *str(message).splitlines(), file=sys.stderr)
    return status
