"""Telling a machine's format from its first bytes."""

import gzip
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from shlex import quote
from typing import Any

from factored_astar._files import StrPath
from factored_astar._pipes import rereadable
from factored_astar.errors import InputError
from factored_astar.text.decoding import read_lines, source_name
from factored_astar.transducer.formats import arpa, att, openfst
from factored_astar.transducer.formats.listing import Listing, ReadingOptions

_PREAMBLE_LINES = 100  # of comments before an ARPA model's \data\
_FROM_IRSTLM = "compile-lm --text=yes {} out.arpa"
_OTHER_FORMATS = [
    (rb"HFST3?\0", "a compiled HFST file", "hfst-fst2txt {}"),
    (rb"LTTB", "a compiled lttoolbox file", "lt-print -H {}"),
    (rb"##foma-net", "a compiled foma file", "foma -e 'load stack '{} -e 'write att out.att' -s"),
    (rb"\x5c\xf3\xb2\x7e|\x5c\x51\x56\x00", "an OpenFst archive", "farextract {}"),
    (rb"blmt", "a compiled IRSTLM model", _FROM_IRSTLM),
    # This looks like ARPA, but its probabilities have yet to be interpolated.
    (rb"\s*iARPA\s", "IRSTLM's intermediate format", _FROM_IRSTLM),
    (rb"(#.*\n)*network\(", "a machine in Prolog", "hfst-txt2fst -p {} | hfst-fst2txt"),
]
_IRREVERSIBLE = [
    (rb"mmap lm ", "a compiled KenLM model", "build_binary"),
    (rb"\s*qARPA\s|Qblmt", "a quantised IRSTLM model", "quantize-lm"),
]
_CONVERTERS = (
    "fstprint (OpenFst), hfst-fst2txt (HFST), lt-print (lttoolbox) or fst-print (SFST) "
    "turns a compiled machine into text"
)


def read_file(path: StrPath, options: ReadingOptions) -> Listing:
    """Read a machine in any format, gzipped or not, from a file, a pipe or standard input."""
    name = source_name(path)
    try:
        file = rereadable(path)
        with _opened(file) as stream:
            opening = stream.read(1024)
            if opening.startswith(openfst.MAGIC):
                content = opening + stream.read(openfst.MAX_BYTES + 1 - len(opening))
                return openfst.read_binary(content, name, options)
        _refuse_other_formats(opening, name)
        return read_text_lines(read_lines(file), name, options)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"damaged gzip data ({error})", name) from None
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}", name) from None
    except InputError as error:
        if error.source == name and error.cause.startswith("binary data"):
            raise InputError(f"{error.cause}; {_CONVERTERS}", name, error.line) from None
        raise


def read_text_lines(lines: Iterable[str], name: str | None, options: ReadingOptions) -> Listing:
    """Read a language model or a table of arcs."""
    lines = iter(lines)
    opening = list(islice(lines, _PREAMBLE_LINES))
    if any(line.strip() == arpa.OPENING for line in opening):
        return arpa.read_arpa(chain(opening, lines), name)
    return att.read_att(chain(opening, lines), name, options)


def _refuse_other_formats(opening: bytes, name: str) -> None:
    for signature, kind, command in _OTHER_FORMATS:
        if re.match(signature, opening):
            raise InputError(f"{kind}; convert it with: {command.format(quote(name))}", name)
    for signature, kind, command in _IRREVERSIBLE:
        if re.match(signature, opening):
            raise InputError(f"{kind}; give the ARPA file that {command} made it from", name)


@contextmanager
def _opened(path: StrPath) -> Iterator[Any]:
    with Path(path).open("rb") as stream:
        yield gzip.GzipFile(fileobj=stream) if stream.peek(2)[:2] == b"\x1f\x8b" else stream
