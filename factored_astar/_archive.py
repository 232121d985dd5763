"""The container of every model file: a zip of one JSON header and plain numpy arrays.

Nothing in it is pickled, so opening a file runs no code. The same content gives the same bytes.
"""

import io
import json
import os
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any, BinaryIO

import numpy as np

from factored_astar._files import StrPath, atomic_write
from factored_astar.errors import InputError, LimitError

MAX_UNPACKED_BYTES = 4 << 30
MAX_HEADER_BYTES = 256 << 20
MAX_HEADER_VALUES = 10_000_000  # each takes up to 100 bytes of memory
MAX_LISTING_BYTES = 1 << 20  # the list of about 10,000 parts
# Trained numbers hardly shrink, so a small file cannot hold a large model.
MAX_EXPANSION, ALWAYS_UNPACKED_BYTES = 16, 256 << 20

_HEADER = "header.json"
_METHODS = {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}  # zipfile unpacks others without a bound

Arrays = dict[str, np.ndarray]


def write_archive(
    target: StrPath | BinaryIO,
    kind: str,
    version: int,
    header: Mapping[str, Any],
    arrays: Mapping[str, np.ndarray],
) -> None:
    """Write a model of `kind` (such as "parser") to a stream, or atomically to a path."""
    if isinstance(target, str | os.PathLike):
        with atomic_write(target) as stream:
            write_archive(stream, kind, version, header, arrays)
        return
    labelled = {"format": f"factored-astar {kind}", "version": version, **header}
    with zipfile.ZipFile(target, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(labelled), zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            content = io.BytesIO()
            np.save(content, array, allow_pickle=False)
            # Trained weights hardly shrink, and would take longer to unpack than to use.
            method = zipfile.ZIP_STORED if array.dtype.kind == "f" else zipfile.ZIP_DEFLATED
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), content.getvalue(), method)


@contextmanager
def open_archive(
    source: StrPath | io.BytesIO,
    kind: str,
    newest_version: int,
    most_bytes: float = MAX_UNPACKED_BYTES,
) -> Iterator[tuple[dict[str, Any], Arrays]]:
    """Yield a model's header (with its "version") and arrays.

    Build the model inside the block: a missing or ill-formed part (a `LookupError`, `TypeError`
    or `ValueError`) is then reported as damage to this file. `_checks` has the usual checks.
    """
    name = None if isinstance(source, io.BytesIO) else source
    try:
        with _open_zip(source, kind, most_bytes) as archive:
            header = _read_header(archive, kind, newest_version)
            arrays = {
                member.filename.removesuffix(".npy"): _read_array(archive, member)
                for member in archive.infolist()
                if member.filename.endswith(".npy")
            }
        yield header, arrays
    except InputError as error:
        raise type(error)(error.cause, name) from None
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"cannot read: {error.strerror}", name) from None
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError):
        raise InputError("the model file is truncated or damaged", name) from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(f"the model file is damaged ({error!r})", name) from None


def is_archive_of(path: StrPath, kind: str) -> bool:
    """Return whether the file's header starts as that of a model of `kind` does."""
    try:
        with _open_zip(path, kind, MAX_UNPACKED_BYTES) as archive, archive.open(_HEADER) as header:
            return f'"factored-astar {kind}"'.encode() in header.read(100)
    except Exception:  # zipfile raises many kinds; `open_archive` will name the damage
        return False


class _ShortReads:
    """A stream that refuses long reads, which zipfile and numpy make at a file's word."""

    def __init__(self, stream: IO[bytes], subject: str) -> None:
        self._stream, self._subject = stream, subject

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def read(self, size: int = -1) -> bytes:
        if size > MAX_LISTING_BYTES:
            raise _past_limit(self._subject, MAX_LISTING_BYTES)
        return self._stream.read(size)


@contextmanager
def _open_zip(
    source: StrPath | io.BytesIO, kind: str, most_bytes: float
) -> Iterator[zipfile.ZipFile]:
    """Check the sizes that the parts claim. Read in pieces, none yields more than that."""
    with nullcontext(source) if isinstance(source, io.BytesIO) else Path(source).open("rb") as file:
        packed = file.seek(0, os.SEEK_END)
        file.seek(0)
        if file.read(2) != b"PK":
            raise _foreign(kind)
        with zipfile.ZipFile(_ShortReads(file, "its list of parts is")) as archive:
            members = archive.infolist()
            if _HEADER not in archive.namelist():
                raise _foreign(kind)
            if any(member.compress_type not in _METHODS for member in members):
                raise InputError(
                    "a model's parts must be stored or deflated, as zip does by default"
                )
            if archive.getinfo(_HEADER).file_size > MAX_HEADER_BYTES:
                raise _past_limit("its header is", MAX_HEADER_BYTES)
            limit = min(most_bytes, max(ALWAYS_UNPACKED_BYTES, MAX_EXPANSION * packed))
            if sum(member.file_size for member in members) > limit:
                scope = "" if limit == most_bytes else " for a file of its size"
                raise _past_limit("unpacked, it is", limit, scope)
            yield archive


def _foreign(kind: str) -> InputError:
    return InputError(f"not a factored-astar {kind} model")


def _past_limit(subject: str, limit: float, scope: str = "") -> LimitError:
    size = f"{limit / 2**30:.3g} GB" if limit >= 2**30 else f"{limit / 2**20:.0f} MB"
    return LimitError(f"{subject} larger than the limit of {size}{scope}")


def _read_header(archive: zipfile.ZipFile, kind: str, newest_version: int) -> dict[str, Any]:
    with archive.open(_HEADER) as stream:
        shutil.copyfileobj(stream, content := io.BytesIO(), MAX_LISTING_BYTES)
    text = content.getvalue()
    if sum(map(text.count, b",:[{")) > MAX_HEADER_VALUES:
        raise LimitError(f"its header has more than the limit of {MAX_HEADER_VALUES:,} values")
    header = json.loads(text)
    if header.get("format") != f"factored-astar {kind}":
        raise _foreign(kind)
    if header["version"] > newest_version:
        raise InputError(
            f"format version {header['version']} is newer than this release reads "
            f"({newest_version}); upgrade factored-astar"
        )
    return header


def _read_array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> np.ndarray:
    """Streamed, so that it is never in memory twice."""
    with archive.open(member) as stream:
        pieces: Any = _ShortReads(stream, "an array's description is")
        try:
            return np.lib.format.read_array(pieces, allow_pickle=False)
        except (MemoryError, SyntaxError, TokenError):  # numpy allocates what the header claims
            raise ValueError("an array cannot be read") from None
        finally:
            # The checksum is tested at the end, and explains any other fault.
            while stream.read(MAX_LISTING_BYTES):
                pass
