"""Progress bars, on a terminal only, and word of the first run's compilation."""

import sys
from typing import Any

announce_compilation = False  # the command line turns this on


def progress_bar(label: str, total: int | None, unit: str, *, show: bool = True) -> Any:
    """Return a tqdm bar on standard error. It is silent unless that is a terminal."""
    from tqdm import tqdm

    hidden = not (show and sys.stderr.isatty())
    return tqdm(desc=label, total=total, unit=f" {unit}", disable=hidden, leave=False, delay=1)


def compiling() -> None:
    """Say once why there is a wait."""
    global announce_compilation
    if announce_compilation:
        announce_compilation = False
        print("compiling for this machine; later runs will start at once", file=sys.stderr)
