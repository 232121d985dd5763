"""What a user can cause. The command line prints these in one line, without a traceback."""

import os
import warnings

__all__ = ["InputError", "InputWarning", "LimitError"]

Source = str | os.PathLike[str] | None


class InputError(ValueError):
    """Bad input. Reads `file:line: cause`, as far as the place is known."""

    def __init__(self, cause: str, source: Source = None, line: int | None = None) -> None:
        super().__init__(cause, source, line)
        self.cause = cause
        self.source = source
        self.line = line

    def __str__(self) -> str:
        return _located(self.cause, self.source, self.line)


class LimitError(InputError):
    """Input past a stated size limit, which the message names."""


class InputWarning(UserWarning):
    """Doubtful input that the work went on with."""


def warn(cause: str, source: Source = None, line: int | None = None) -> None:
    """Issue an `InputWarning` in the form of an `InputError`'s message."""
    warnings.warn(_located(cause, source, line), InputWarning, stacklevel=2)


def _located(cause: str, source: Source, line: int | None) -> str:
    if source is None:
        return cause if line is None else f"line {line}: {cause}"
    return f"{source}: {cause}" if line is None else f"{source}:{line}: {cause}"
