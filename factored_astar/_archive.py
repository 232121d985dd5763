"""The container of every model file: a zip of one JSON header and plain numpy arrays.

Nothing in it is pickled, so opening a file runs no code. The same content gives the same bytes.
"""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import Any, BinaryIO

import numpy as np

from factored_astar._files import StrPath, atomic_write
from factored_astar.errors import InputError, LimitError

MAX_UNPACKED_BYTES = 4 << 30

_HEADER = "header.json"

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
    source: StrPath | io.BytesIO, kind: str, newest_version: int
) -> Iterator[tuple[dict[str, Any], Arrays]]:
    """Yield a model's header (with its "version") and arrays.

    Build the model inside the block: a missing or ill-formed part (a `LookupError`, `TypeError`
    or `ValueError`) is then reported as damage to this file. `_checks` has the usual checks.
    """
    name = None if isinstance(source, io.BytesIO) else source
    try:
        yield _read(source, name, kind, newest_version)
    except InputError as error:
        raise type(error)(error.cause, name) from None
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"cannot read: {error.strerror}", name) from None
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError):
        raise InputError("the model file is truncated or damaged", name) from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(f"the model file is damaged ({error!r})", name) from None


def _read(
    source: StrPath | io.BytesIO, name: StrPath | None, kind: str, newest_version: int
) -> tuple[dict[str, Any], Arrays]:
    foreign = InputError(f"not a factored-astar {kind} model")
    if name is not None:
        with Path(name).open("rb") as stream:
            if stream.read(2) != b"PK":
                raise foreign
    with zipfile.ZipFile(source) as archive:
        if _HEADER not in archive.namelist():
            raise foreign
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise LimitError(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GB")
        header = json.loads(archive.read(_HEADER))
        if header.get("format") != f"factored-astar {kind}":
            raise foreign
        if header["version"] > newest_version:
            raise InputError(
                f"format version {header['version']} is newer than this release reads "
                f"({newest_version}); upgrade factored-astar"
            )
        arrays = {
            member.removesuffix(".npy"): _read_array(archive, member)
            for member in archive.namelist()
            if member.endswith(".npy")
        }
    return header, arrays


def _read_array(archive: zipfile.ZipFile, member: str) -> np.ndarray:
    """Streamed, so that it is never in memory twice."""
    with archive.open(member) as stream:
        try:
            return np.lib.format.read_array(stream, allow_pickle=False)
        except (MemoryError, SyntaxError, TokenError):  # numpy allocates what the header claims
            raise ValueError("an array cannot be read") from None
        finally:
            stream.read()  # the checksum is tested at the end, and explains any other fault
