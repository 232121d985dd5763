"""The one place where users' bytes become text.

Gzip, byte-order marks, UTF-16 and UTF-32 are detected. A line that is not UTF-8 is read in the
code page that an XML declaration names, or else as Windows-1252 with one warning. Every line end
becomes a newline, and accents are composed (NFC).
"""

import codecs
import gzip
import io
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Any, TextIO
from unicodedata import category

from factored_astar._files import StrPath
from factored_astar.errors import InputError, LimitError, warn
from factored_astar.text.composing import compose

STDIN = "-"
MAX_LINE_CHARACTERS = 20_000_000
MAX_TEXT_CHARACTERS = 1_000_000_000

_SAMPLE_BYTES = 4096
_BLOCK_CHARACTERS = 1 << 20
_ENCODINGS = ("utf-8", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_GZIP = b"\x1f\x8b"
_SIGNATURES = [_GZIP, codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE, codecs.BOM_UTF16_BE]
_DOS_END = "\x1a"
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")  # but not Ctrl-Z or Escape
_XML_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["']([\w-]+)""")
_UNDECODED = re.compile("[\udc80-\udcff]")


def source_name(path: StrPath) -> str:
    """Return the name that messages give to `path`."""
    return "<stdin>" if path == STDIN else str(path)


def read_lines(path: StrPath) -> Iterator[str]:
    """Stream the lines of a file, or of standard input for `-`, without their line ends.

    A stray NUL is read as a space, with one warning, so that the records after it are not lost.
    """
    for line in _read(path):
        yield compose(line)


def lines_as_written(path: StrPath, argument: str | None = None) -> Iterator[str]:
    """Read `argument` if there is one, or else the file, and leave accents as they are written.

    Offsets into these lines are offsets into the user's text.
    """
    if argument is None:
        return _read(path)
    data = argument.encode("utf-8", "surrogateescape") + b"\n" * (not argument)
    return _decode(io.BytesIO(data), "--text")


def _read(path: StrPath, limit: int | None = None) -> Iterator[str]:
    """With a `limit` on its characters, the file is read whole before its first line is given."""
    name = source_name(path)
    try:
        with ExitStack() as stack:
            raw: Any = (
                sys.stdin.buffer if path == STDIN else stack.enter_context(Path(path).open("rb"))
            )
            yield from _decode(raw, name, limit)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"damaged gzip data ({error})", name) from None
    except UnicodeError as error:
        raise InputError(f"damaged Unicode text ({error})", name) from None
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}", name) from None


def read_text(path: StrPath, limit: int = MAX_TEXT_CHARACTERS) -> str:
    """Return a whole file, each line ending in a newline.

    Refuse more than `limit` characters, and any NUL: what is read whole is of no use damaged.
    """
    return "".join(compose(line) + "\n" for line in _read(path, limit))


def argument_lines(text: str) -> Iterator[str]:
    """Return the lines of a command-line argument, read as those of a file are."""
    return map(compose, lines_as_written(STDIN, text))


def _decode(raw: Any, name: str, limit: int | None = None) -> Iterator[str]:
    sample, stream = _peek(raw)
    if sample.startswith(_GZIP):
        sample, stream = _peek(gzip.GzipFile(fileobj=stream))
    encoding = _detect_encoding(sample, name)
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    text = io.TextIOWrapper(stream, encoding, errors)
    declared, warned, warned_of_nul = _declared_code_page(sample), False, False
    streamed = iter(lambda: text.readline(MAX_LINE_CHARACTERS + 1), "")
    for number, line in enumerate(streamed if limit is None else _whole(text, limit, name), 1):
        if line == _DOS_END:  # no line end follows, so it is the last of the file
            return
        line = line.removesuffix("\n")
        if len(line) > MAX_LINE_CHARACTERS:
            raise LimitError(
                f"line longer than the limit of {MAX_LINE_CHARACTERS:,} characters", name, number
            )
        if "\0" in line:
            if limit is not None:
                raise InputError("binary data, not text", name, number)
            if not warned_of_nul:
                warn("a NUL character; it and any others are read as spaces", name, number)
                warned_of_nul = True
            line = line.replace("\0", " ")
        # Files joined with `cat` carry marks on later lines too.
        line = line.lstrip("\ufeff")
        if _UNDECODED.search(line):
            line = _in_code_page(line, declared or "cp1252")
            if not (warned or declared):
                warn("not UTF-8; read as Windows-1252", name, number)
                warned = True
        yield line.removesuffix(_DOS_END)


def _whole(text: TextIO, limit: int, name: str) -> Iterator[str]:
    """Read in blocks, since reaching the limit by millions of short lines would take minutes."""
    blocks, size = [], 0
    while block := text.read(_BLOCK_CHARACTERS) + text.readline(MAX_LINE_CHARACTERS + 1):
        if (size := size + len(block)) > limit:
            raise LimitError(f"larger than the limit of {limit:,} characters", name)
        blocks.append(block)
    return chain.from_iterable(map(io.StringIO, blocks))


def _declared_code_page(sample: bytes) -> str | None:
    """Return the encoding that an XML declaration names, if it is a known code page."""
    declaration = _XML_ENCODING.match(sample)
    try:
        name = codecs.lookup(declaration[1].decode()).name if declaration else "utf-8"
    except LookupError:
        return None
    return name if name.startswith(("iso8859", "cp", "koi8", "mac")) else None


def _in_code_page(line: str, code_page: str) -> str:
    """Decode again a line that is not UTF-8; only its stray bytes, if it mostly is."""

    def decode(text: str) -> str:
        return text.encode("utf-8", "surrogateescape").decode(code_page, "replace")

    strays = set(_UNDECODED.findall("".join(set(line))))
    beyond_ascii = len(line) - len(line.encode("ascii", "ignore"))
    if beyond_ascii > 2 * sum(map(line.count, strays)):
        return line.translate({ord(stray): decode(stray) for stray in strays})
    return decode(line)


def _detect_encoding(sample: bytes, name: str) -> str:
    """Return the codec to read with. Windows-1252 is read as UTF-8, and corrected line by line."""
    controls = len(_CONTROL_BYTE.findall(sample))
    is_mostly_printable = controls <= min(2 + len(sample) / 50, 1 + len(sample) // 5)
    if is_mostly_printable and "\ufffd" not in _decode_sample(sample, "utf-8"):
        return "utf-8"
    # chardet misses unmarked UTF-16 in Chinese or Thai, and swaps its bytes in Greek or Hindi.
    for encoding in ("utf-16-le", "utf-16-be"):
        if _is_prose(_decode_sample(sample, encoding)):
            return encoding
    import chardet

    found = chardet.detect(sample, include_encodings=_ENCODINGS, compat_names=False)["encoding"]
    fewer, more = sorted(sample[start::2].count(0) for start in (0, 1))
    if found in ("utf-16-le", "utf-16-be") and fewer > more / 10:
        found = None  # UTF-16 has its zero bytes on one side, and binary data on both
    # chardet also finds none in text with colour codes or a stray NUL, or that starts with `BM`.
    if found is None and not is_mostly_printable:
        raise InputError("binary data, not text", name)
    return found if found and found.startswith(("utf-16", "utf-32")) else "utf-8"


def _decode_sample(sample: bytes, encoding: str) -> str:
    """Decode the first bytes of a file, which may end in the middle of a character."""
    return codecs.getincrementaldecoder(encoding)("replace").decode(sample)


def _is_prose(text: str) -> bool:
    """Return whether the text is all printable, and is ASCII or has a space or a line end."""
    unprintable = (not (c.isprintable() or c.isspace() or category(c) == "Cf") for c in set(text))
    is_familiar = " " in text or "\n" in text or (text.isascii() and text != "")
    return is_familiar and "\ufffd" not in text and not any(unprintable)


def _peek(raw: Any) -> tuple[bytes, io.BufferedReader]:
    """Return the first bytes to hand, without waiting on a pipe for more, and the whole stream."""
    sample = more = raw.read1(_SAMPLE_BYTES)
    while more and any(whole.startswith(sample) and whole != sample for whole in _SIGNATURES):
        more = raw.read1(_SAMPLE_BYTES)
        sample += more
    return sample, io.BufferedReader(_Replay(sample, raw))


class _Replay(io.RawIOBase):
    """A stream of the bytes `first` and then the rest of `raw`, which stays open."""

    def __init__(self, first: bytes, raw: Any) -> None:
        self._first = first
        self._raw = raw

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        chunk, self._first = self._first[: len(buffer)], self._first[len(buffer) :]
        chunk = chunk or self._raw.read1(len(buffer))
        buffer[: len(chunk)] = chunk
        return len(chunk)
