"""Progress bars, on a terminal only."""

import sys
from typing import Any


def progress_bar(label: str, total: int | None, unit: str, *, show: bool = True) -> Any:
    """Return a tqdm bar on standard error. It is silent unless that is a terminal."""
    from tqdm import tqdm

    hidden = not (show and sys.stderr.isatty())
    return tqdm(desc=label, total=total, unit=f" {unit}", disable=hidden, leave=False, delay=1)
