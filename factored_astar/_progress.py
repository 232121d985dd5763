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
    """Say once why there is a wait."""
    global announce_compilation
    if announce_compilation and not quiet:
        announce_compilation = False
        print(
            "compiling for this machine, which can take up to a minute; "
            "later runs will start at once",
            file=sys.stderr,
        )
