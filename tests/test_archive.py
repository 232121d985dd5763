import io
import tracemalloc
import zipfile

import numpy as np
import pytest

from factored_astar import InputError
from factored_astar._archive import open_archive, write_archive
from factored_astar._checks import require_finite


def test_every_half_precision_number_is_judged_as_numpy_judges_it():
    halves = np.arange(1 << 16, dtype=np.uint16).view(np.float16)
    require_finite({"all": halves[np.isfinite(halves)], "none": halves[:0]})
    for value in halves[~np.isfinite(halves)]:
        with pytest.raises(ValueError, match="not a finite number"):
            require_finite({"one": np.array([-1, value, 1], np.float16)})


@pytest.mark.parametrize(
    ("old", "new"), [(b"\x00\x3c\x00\x3c", b"\x01\x3c\x00\x3c"), (b"(900000,)", b"(100000,)")]
)
def test_a_changed_byte_fails_the_checksum_even_if_it_shortens_the_array(old, new):
    write_archive(content := io.BytesIO(), "toy", 1, {}, {"ones": np.ones(900_000, np.float16)})
    spoilt = io.BytesIO(content.getvalue().replace(old, new, 1))
    with pytest.raises(InputError, match="truncated or damaged"), open_archive(spoilt, "toy", 1):
        pass


HEADER = b'{"format": "factored-astar toy", "version": 1}'
MB = 1 << 20


def packed(parts, method=zipfile.ZIP_DEFLATED, claims=()):
    """An archive whose directory may claim other sizes for its parts than they have."""
    with zipfile.ZipFile(content := io.BytesIO(), "w", method, compresslevel=1) as archive:
        for name, part in ({"header.json": HEADER} | parts).items():
            archive.writestr(name, part)
        for name, size in dict(claims).items():
            archive.getinfo(name).file_size = size
    return content.getvalue()


def long_description():
    return {"a.npy": b"\x93NUMPY\2\0" + (30 * MB).to_bytes(4, "little") + b" " * (30 * MB)}


OVERSIZED = {
    "its header is larger than the limit of 256 MB": lambda: packed(
        {}, claims={"header.json": 1500 * MB}
    ),
    "the limit of 10,000,000 values": lambda: packed({"header.json": b"[" * (10 * MB)}),
    "the limit of 256 MB for a file of its size": lambda: packed(
        {"a.npy": b""}, claims={"a.npy": 1500 * MB}
    ),
    "list of parts is larger than the limit of 1 MB": lambda: packed(
        {f"{n:01000}.npy": b"" for n in range(1100)}, zipfile.ZIP_STORED
    ),
    "description is larger than the limit of 1 MB": lambda: packed(long_description()),
    "truncated or damaged": lambda: packed(
        {"header.json": HEADER + b" " * (30 * MB)}, claims={"header.json": len(HEADER)}
    ),
    "must be stored or deflated": lambda: packed({}, zipfile.ZIP_BZIP2),
}


@pytest.mark.slow
@pytest.mark.parametrize("message", OVERSIZED)
def test_an_oversized_part_is_refused_before_it_fills_memory(message, tmp_path):
    (path := tmp_path / "big.model").write_bytes(OVERSIZED[message]())
    tracemalloc.start()
    try:
        with (
            pytest.raises(InputError, match=f"big.model: .*{message}"),
            open_archive(path, "toy", 1),
        ):
            pass
        assert tracemalloc.get_traced_memory()[1] < 25 * MB
    finally:
        tracemalloc.stop()
