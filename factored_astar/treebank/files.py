"""Finds a treebank's files, and tells whether each holds brackets, CoNLL-U or neither."""

import os
import re
import warnings
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple

from factored_astar._files import StrPath
from factored_astar._messages import named
from factored_astar._pipes import rereadable
from factored_astar.errors import InputError, InputWarning, warn
from factored_astar.text.decoding import read_lines
from factored_astar.treebank.brackets import Comments
from factored_astar.treebank.conventions import listed

# A path, or any number of paths, bracketed strings and trees (ours or NLTK's).
Treebank = StrPath | Iterable[Any]

_NOTES = re.compile(r"(readme|licen[cs]e|copying|changelog|citation)\b", re.IGNORECASE)
_FIRST_WORD_LINE = re.compile(r"\s*(1|1-[0-9]+|0\.1)\s")
_CONLLU_COMMENT = re.compile(r"#\s*(sent_id|text|newdoc|global\.columns)\b.*=")


class _Format(Enum):
    BRACKETS = auto()
    CONLLU = auto()


class SortedTreebank(NamedTuple):
    bracketed: list[Any]  # files, and the items that are trees themselves
    conllu: list[StrPath]
    passed_over: list[StrPath]  # the other files of the folders, but for the hidden ones


def sort_treebank(treebank: Treebank) -> SortedTreebank:
    """Open the folders of a treebank, and sort its files by their content.

    A file that was named and is not CoNLL-U counts as bracketed, so that reading it says what is
    wrong. A pipe is replaced by a copy, since looking into it uses it up.
    """
    is_single = isinstance(treebank, str | os.PathLike) or hasattr(treebank, "label")
    found = SortedTreebank([], [], [])
    items: Any = [treebank] if is_single else treebank
    for item in items:
        if not is_path(item):
            found.bracketed.append(item)
        elif is_folder(item):
            _sort_folder(Path(item), found)
        else:
            file = rereadable(item)
            is_conllu = _format(file, given=True) is _Format.CONLLU
            (found.conllu if is_conllu else found.bracketed).append(file)
    return found


def files_of(path: StrPath) -> Iterator[StrPath]:
    """Yield `path`, or the files in that folder other than hidden ones, notes and empty ones."""
    if not is_folder(path):
        yield path
        return
    for file in _visible(Path(path)):
        if _is_note(file):
            continue
        if file.stat().st_size:
            yield file
        else:
            warn("empty file", file)


def is_treebank(path: StrPath) -> bool:
    """Return whether `path` is a folder, or a regular file that starts as a treebank does."""
    if not Path(path).is_file():
        return bool(path) and Path(path).is_dir()
    return _format(path) is not None


def is_path(item: Any) -> bool:
    if isinstance(item, str):
        return not (item.lstrip().startswith("(") and item.rstrip().endswith(")"))
    return isinstance(item, os.PathLike)


def is_folder(path: StrPath) -> bool:
    if path == "":  # `Path` would take it for the current folder
        raise InputError("a treebank's name is empty")
    return Path(path).is_dir()


def _sort_folder(folder: Path, found: SortedTreebank) -> None:
    files = {file: None if _is_note(file) else _format(file) for file in _visible(folder)}
    found.bracketed.extend(file for file, form in files.items() if form is _Format.BRACKETS)
    found.conllu.extend(file for file, form in files.items() if form is _Format.CONLLU)
    others = [file for file, form in files.items() if form is None]
    found.passed_over.extend(others)
    if strays := [file.relative_to(folder) for file in others if not _is_note(file)]:
        warn(f"passed over files that hold no trees: {named(strays)}", folder)
    if len(others) == len(files):
        raise InputError("no trees found", folder)


def _visible(folder: Path) -> Iterator[Path]:
    for file in sorted(folder.rglob("*")):
        hidden = any(part.startswith(".") for part in file.relative_to(folder).parts)
        if not hidden and file.is_file():
            yield file


def _suffix(file: StrPath) -> str:
    return Path(str(file).lower().removesuffix(".gz")).suffix


def _is_note(file: Path) -> bool:
    return bool(_NOTES.match(file.name)) and _suffix(file) not in listed("treebank_suffixes")


def _format(file: StrPath, *, given: bool = False) -> _Format | None:
    """Judge the format by the first line that is not a comment, so later damage does not matter."""
    suffix = _suffix(file)
    expected = given or suffix in listed("treebank_suffixes")
    if not expected and suffix in listed("program_suffixes"):
        return None
    try:
        line, after_conllu_comment = _first_line(file)
    except InputError as error:
        if expected or not error.cause.startswith("binary"):
            raise
        return None
    if line.lstrip().startswith("("):
        return _Format.BRACKETS
    has_columns = line.count("\t") >= 4 or (len(line.split()) == 10 and "_" in line.split())
    if line and (after_conllu_comment or suffix == ".conllu"):
        return _Format.CONLLU
    if _FIRST_WORD_LINE.match(line) and (has_columns or expected):
        return _Format.CONLLU
    return _Format.BRACKETS if line and expected else None


def _first_line(file: StrPath) -> tuple[str, bool]:
    """Return that line (none for a script), and whether a CoNLL-U comment comes before it."""
    comments, after_conllu_comment = Comments(), False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # reading the file will give them
        for line in read_lines(file):
            if line.startswith("#!"):
                break
            after_conllu_comment |= bool(_CONLLU_COMMENT.match(line))
            if (content := comments.strip(line)).strip():
                return content, after_conllu_comment
    # The reader must name a comment that never ends, since it may have swallowed trees.
    return comments.closer or "", False
