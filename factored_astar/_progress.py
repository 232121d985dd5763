"""Progress bars, on a terminal only, and word of the first run's compilation."""

import sys
import threading
from functools import cache
from typing import Any

announce_compilation = False  # the command line turns this on
quiet = False  # and this, with -q


def progress_bar(label: str, total: int | None, unit: str, *, show: bool = True) -> Any:
    """Return a tqdm bar on standard error. It is silent unless that is a terminal."""
    hidden = quiet or not (show and sys.stderr.isatty())
    # Without its monitor, a bar that had learnt to skip updates would stall when they slow down.
    return _threadless_bar()(
        desc=label, total=total, unit=f" {unit}", disable=hidden, leave=False, delay=1, miniters=1
    )


@cache
def _threadless_bar() -> Any:
    """tqdm's own bars, even hidden ones, start a thread for good, which makes forking unsafe."""
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0

    Bar.set_lock(threading.RLock())  # in place of a semaphore shared between processes
    return Bar


def compiling() -> None:
    """Say why there is a wait."""
    _announce("compiling for this machine, as a first run does; this can take up to a minute")


def compilation_not_kept(folder: object, cause: str | None) -> None:
    _announce(
        f"cannot keep the compiled code in {folder} ({cause}), so the next run will compile "
        "again; set NUMBA_CACHE_DIR to a folder that can be written to"
    )


@cache  # so that each is said once
def _announce(message: str) -> None:
    if announce_compilation and not quiet:
        print(message, file=sys.stderr)
