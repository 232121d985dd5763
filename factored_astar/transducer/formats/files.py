"""Telling a machine's format from its first bytes."""

import re
from collections.abc import Iterable
from itertools import chain, islice
from shlex import quote

from factored_astar._files import StrPath
from factored_astar.errors import InputError
from factored_astar.text.decoding import lines_as_written, source_name
from factored_astar.transducer import limits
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
        with limits.opened(path) as (file, stream):
            opening = stream.read(1024)
            if opening.startswith(openfst.MAGIC):
                return openfst.read_binary(stream, name, options)
            _refuse_other_formats(opening, name)
            arpa.check_header(opening.decode("latin-1"), name)
            limits.check_text(stream, name)
        return read_text_lines(lines_as_written(file), name, options)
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
