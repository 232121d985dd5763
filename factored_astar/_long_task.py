"""Word of work that may take hours: a bar on a terminal, and otherwise a line now and then."""

import sys
from datetime import timedelta
from time import monotonic
from typing import Any, Self

from factored_astar import _progress

_SECONDS_BETWEEN_LINES = 120


class LongTask:
    def __init__(self, label: str, tokens: int, done: int = 0, *, show: bool) -> None:
        self._label, self._total, self._note = label, tokens, ""
        self._done = self._skipped = 0
        self._bar = _progress.progress_bar(label, tokens, "tokens", show=show)
        self.skip(done)
        self._writes_lines = show and not _progress.quiet and not sys.stderr.isatty()
        self._started = self._written = monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self._bar.close()

    def skip(self, tokens: int) -> None:
        """Count work that an earlier run did, which says nothing of this one's pace."""
        self._done, self._skipped = self._done + tokens, self._skipped + tokens
        self._bar.n = self._bar.last_print_n = self._done
        self._bar.initial = self._skipped

    def reach(self, done: int) -> None:
        self.advance(done - self._done)

    def advance(self, tokens: int) -> None:
        self._done += tokens
        self._bar.update(tokens)
        if self._writes_lines and (now := monotonic()) > self._written + _SECONDS_BETWEEN_LINES:
            self._written, pace = now, (self._done - self._skipped) / (now - self._started)
            left = timedelta(seconds=round((self._total - self._done) / pace))
            line = (
                f"{self._label}: {self._done / self._total:.0%}, {pace:,.0f} tokens/s, {left} left"
            )
            print(line + self._note, file=sys.stderr, flush=True)

    def note(self, text: str) -> None:
        self._note = f", {text}"
        self._bar.set_postfix_str(text)
