"""Each limit, made small. A file past one is refused before any of its lines is parsed."""

import gzip
import io
import struct

import pytest

from factored_astar import InputError, LimitError
from factored_astar.transducer import Composition, Transducer, limits, read_projection, wildcards
from factored_astar.transducer.formats import arpa, openfst
from factored_astar.transducer.wildcards import IDENTITY

THREE_ARCS = "0 1 a b\n\n  1\t2  c d 0.5 \n1 0.5\n2 3 e f\n3"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "m"


@pytest.mark.parametrize("chunk", [1, 2, 5, 1000])
@pytest.mark.parametrize(
    "content",
    [
        THREE_ARCS.encode(),
        THREE_ARCS.replace("\n", "\r").encode(),
        gzip.compress(THREE_ARCS.replace("\n", "\r\n").encode("utf-16")),
    ],
    ids=["plain", "returns", "gzipped UTF-16"],
)
def test_arcs_are_counted_exactly(path, monkeypatch, content, chunk):
    path.write_bytes(content)
    monkeypatch.setattr(limits, "_CHUNK_BYTES", chunk)
    monkeypatch.setattr(limits, "MAX_ARCS", 3)
    assert Transducer.read(path).describe()["arcs"] == 3
    monkeypatch.setattr(limits, "MAX_ARCS", 2)
    with pytest.raises(LimitError, match="m: more than the limit of 2 arcs") as raised:
        Transducer.read(path)
    assert raised.value.line is None


def test_gzip_may_have_several_members_but_no_damage(path):
    whole = gzip.compress(THREE_ARCS[:9].encode()) + gzip.compress(THREE_ARCS[9:].encode())
    path.write_bytes(whole)
    assert Transducer.read(path).describe()["arcs"] == 3
    for content in (whole[:-3], whole[:-8] + bytes(8), whole[:10] + b"\xff" * 30, whole + b"junk"):
        path.write_bytes(content)
        with pytest.raises(InputError, match="m: damaged gzip data"):
            Transducer.read(path)


def test_arcs_in_a_string(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ARCS", 2)
    with pytest.raises(LimitError, match="line 6: more than the limit of 2 arcs"):
        Transducer.from_text(THREE_ARCS.replace("\n2 3", "\n--\n2 3"))


@pytest.mark.parametrize(
    "read", [Transducer.read, read_projection, lambda path: Transducer.read("x", isymbols=path)]
)
@pytest.mark.parametrize(("limit", "unit"), [("MAX_LINES", "lines"), ("MAX_BYTES", "GB")])
def test_lines_and_bytes_of_any_text(path, monkeypatch, read, limit, unit):
    path.write_bytes(gzip.compress(b"?\n" * 101))
    monkeypatch.setattr(limits, limit, 100)
    with pytest.raises(LimitError, match=f"m: .* the limit of .* {unit}"):
        read(path)


@pytest.mark.parametrize(("layout", "states"), [("vector", 1), ("vector", -1), ("const", 1)])
def test_binaries(path, monkeypatch, layout, states):
    names = b"".join(struct.pack("<i", len(s)) + s for s in (layout.encode(), b"standard"))
    header = openfst.MAGIC + names + struct.pack("<iiQqqq", 2, 0, 0, 0, states, 3)
    state = struct.pack("<fq", 0, 3) if layout == "vector" else struct.pack("<fIIQ", 0, 0, 3, 0)
    path.write_bytes(gzip.compress(header + state + struct.pack("<iifi", 1, 2, 0, 0) * 3))
    monkeypatch.setattr(limits, "MAX_ARCS", 3)
    assert Composition([Transducer.read(path)]).search("1").output == ("2",)
    monkeypatch.setattr(limits, "MAX_ARCS", 2)
    with pytest.raises(LimitError, match="m: more than the limit of 2 arcs"):
        Transducer.read(path)
    monkeypatch.setattr(limits, "MAX_BYTES", 100)
    with pytest.raises(LimitError, match="m: larger than the limit"):
        Transducer.read(path)


def test_a_pipe_is_not_read_to_its_end(monkeypatch):
    pipe = io.BytesIO(b"0 0 a a\n" * 100_000)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(pipe))
    monkeypatch.setattr(limits, "MAX_BYTES", 100)
    with pytest.raises(LimitError, match="<stdin>: larger than the limit"):
        Transducer.read("-")
    assert pipe.tell() < 100_000


def test_a_language_model_is_refused_by_its_header(path, monkeypatch):
    path.write_text("\\data\\\nngram 1=2\nngram 2=1\n\\1-grams:\n" + "-1 a 0\n" * 5)
    monkeypatch.setattr(limits, "MAX_ARCS", 4)
    with pytest.raises(LimitError, match=r"m: .* limit of 4 arcs; prune the model"):
        Transducer.read(path)


def test_histories_that_a_language_model_only_implies(monkeypatch):
    monkeypatch.setattr(arpa, "MAX_UNLISTED", 2)
    with pytest.raises(LimitError, match=r"line 4: .* limit of 2 unlisted histories"):
        Transducer.from_text("\\data\\\nngram 4=1\n\\4-grams:\n-1 a b c d\n\\end\\")


def test_the_wildcards_of_all_a_file_s_machines_count_together(path, monkeypatch):
    monkeypatch.setattr(wildcards, "MAX_ARCS", 8)
    path.write_text("--\n".join(f"0 0 {x} {x}\n0 0 {IDENTITY} {IDENTITY}\n0\n" for x in "abc"))
    with pytest.raises(LimitError, match=r"m: .*limit of 8"):
        Transducer.read(path)
