"""PHYLIP, whose dialects look alike. The counts in the header tell which one a file is in."""

import re
from collections.abc import Callable, Iterator
from itertools import product

from factored_astar.alignment.formats.identity_dots import dots_mean_identity, spelt_out
from factored_astar.alignment.sequences.records import SequenceRecord
from factored_astar.errors import InputError, warn

PHYLIP_HEADER = re.compile(r"(\d{1,9})\s+(\d{1,9})(?:\s+[A-Za-z ]+)?$")
NAME_WIDTH = 10
_IGNORED = re.compile(r"[\s\d]+")  # the format allows positions among the residues
_RESIDUES = re.compile(r"[A-Za-z*?.~-]*")

Line = tuple[int, str]
Row = tuple[int, str, str]  # line, name and residues
Cut = Callable[[str], list[str]]  # a row's first line, into the name and any rest

_CUTS: dict[str, Cut] = {
    "relaxed": lambda line: line.split(maxsplit=1),
    "strict": lambda line: [line[:NAME_WIDTH], line[NAME_WIDTH:]],
    "PAML": lambda line: re.split(r"  |\t", line.strip(), maxsplit=1),
}


def read_phylip(lines: list[Line], source: str) -> Iterator[SequenceRecord]:
    """Return the rows, in the first dialect that gives as many, and as long, as the header says."""
    (number, header), *body = (line for line in lines if line[1].strip())
    count, width = map(int, header.split()[:2])
    if not 0 < count <= len(body):
        cause = f"the PHYLIP header promises {count} sequences, but {len(body)} lines follow"
        raise InputError(cause, source, number)
    readings = {
        f"{names}, {layout.__name__[1:]}": layout(body, count, width, _CUTS[names])
        for names, layout in product(_CUTS, (_interleaved, _sequential))
    }
    fitting = {name: rows for name, rows in readings.items() if _fits(rows, count, width)}
    if not fitting:
        raise _misfit(list(readings.values()), count, width, source, number)
    (dialect, rows), *others = fitting.items()
    texts = [text for _, _, text in rows]
    for other, rival in others:
        if texts != [text for _, _, text in rival]:
            warn(f"read as PHYLIP ({dialect}), though it could also be ({other})", source)
            break
    if dots_mean_identity(texts):
        texts = spelt_out(texts)
    return (
        SequenceRecord(name, "", source, line).add(text, line)
        for (line, name, _), text in zip(rows, texts, strict=True)
    )


def _first_line(line: Line, cut: Cut) -> Row:
    name, *rest = cut(line[1])
    return line[0], name.strip(), _IGNORED.sub("", "".join(rest))


def _interleaved(body: list[Line], count: int, width: int, cut: Cut) -> list[Row]:
    rows = []
    for at in range(count):
        number, name, text = _first_line(body[at], cut)
        rest = "".join(line for _, line in body[at + count :: count])
        rows.append((number, name, text + _IGNORED.sub("", rest)))
    return rows


def _sequential(body: list[Line], count: int, width: int, cut: Cut) -> list[Row]:
    rows: list[Row] = []
    for line in body:
        if rows and len(rows[-1][2]) < width:
            number, name, text = rows[-1]
            rows[-1] = number, name, text + _IGNORED.sub("", line[1])
        else:
            rows.append(_first_line(line, cut))
    return rows


def _is_whole(row: Row, width: int) -> bool:
    return bool(row[1] and len(row[2]) == width and _RESIDUES.fullmatch(row[2]))


def _fits(rows: list[Row], count: int, width: int) -> bool:
    return len(rows) == count and all(_is_whole(row, width) for row in rows)


def _misfit(
    readings: list[list[Row]], count: int, width: int, source: str, line: int
) -> InputError:
    """Return the error of the reading that has the most whole rows."""
    rows = max(readings, key=lambda rows: sum(_is_whole(row, width) for row in rows))
    promise = f"the PHYLIP header promises {count} sequences of {width} columns"
    for number, name, text in rows:
        if len(text) != width:
            return InputError(f"{promise}, but {name} has {len(text)}", source, number)
        if stray := _RESIDUES.sub("", text):
            return InputError(f"{name} has {stray[0]!r}, which is no residue", source, number)
    named = sum(bool(name) for _, name, _ in rows)
    return InputError(f"{promise}, but there are {named}", source, line)
