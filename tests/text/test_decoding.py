import codecs
import gzip
import io
import subprocess
import sys
import unicodedata
from types import SimpleNamespace

import pytest

from factored_astar.errors import InputError, InputWarning, LimitError
from factored_astar.text import decoding
from factored_astar.text.decoding import read_lines, read_text

TEXT = "“Café” costs €5.\n\nNaïve — isn’t it?\n"
UNICODE_FORMS = {
    "utf-8": TEXT.encode(),
    "utf-8 with a mark": TEXT.encode("utf-8-sig"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "no last line end": TEXT.rstrip().encode(),
    "decomposed": unicodedata.normalize("NFD", TEXT).encode(),
    "ctrl-z on its own line": TEXT.encode() + b"\x1a",
    "ctrl-z after the text": TEXT.rstrip().encode() + b"\x1a",
    "joined with cat": b"".join(line.encode("utf-8-sig") for line in TEXT.splitlines(True)),
    "gzip": gzip.compress(TEXT.encode()),
    "gzipped utf-16": gzip.compress(TEXT.encode("utf-16")),
    **{name: TEXT.encode(name) for name in ("utf-16-le", "utf-16-be")},
    **{
        f"{name} with a mark": ("\ufeff" + TEXT).encode(name)
        for name in ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
    },
}


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "input.txt").write_bytes(data)
        return tmp_path / "input.txt"

    return save


class Pipe:
    """Hands over one chunk a read."""

    def __init__(self, chunks):
        self.chunks = list(chunks)

    def read1(self, _):
        return self.chunks.pop(0) if self.chunks else b""


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", UNICODE_FORMS)
def test_every_form_reads_as_the_clean_file(saved, form):
    assert read_text(saved(UNICODE_FORMS[form])) == TEXT


@pytest.mark.parametrize("mark", [b"", codecs.BOM_UTF8])
def test_windows_1252_is_read_with_one_warning(saved, mark):
    with pytest.warns(InputWarning, match=r"input.txt:1: not UTF-8") as caught:
        assert read_text(saved(mark + TEXT.encode("cp1252"))) == TEXT
    assert len(caught) == 1


def test_each_line_has_its_own_encoding(saved):
    with pytest.warns(InputWarning, match=":2: "):
        assert read_text(saved("é\n".encode() + "é\n".encode("cp1252"))) == "é\né\n"


def test_a_stray_byte_spoils_no_utf_8_and_chance_utf_8_no_windows_1252(saved):
    data = "“Café”".encode() + b" \xa3\n" + "“CAFÉ”\n".encode("cp1252")
    with pytest.warns(InputWarning):
        assert read_text(saved(data)) == "“Café” £\n“CAFÉ”\n"


def test_an_empty_file_has_no_lines(saved):
    assert list(read_lines(saved(b""))) == []


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "binary data"),
        (bytes(1000), "binary data"),
        (bytes(range(1, 256)) * 4, "binary data"),
        (b"text\n" * 1000 + b"\0", ":1001: binary data"),
        (gzip.compress(TEXT.encode())[:-12], "damaged gzip"),
        (TEXT.encode("utf-16")[:-1], "damaged Unicode"),
    ],
    ids=["png", "zeros", "controls", "late zero", "cut gzip", "cut utf-16"],
)
def test_what_is_not_text_is_refused(saved, data, cause):
    with pytest.raises(InputError, match=f"input.txt.*{cause}"):
        read_text(saved(data))


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    for path in (tmp_path / "absent", tmp_path):
        with pytest.raises(InputError, match=f"{path.name}: cannot read"):
            read_text(path)


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_no_line_is_cut_where_a_block_ends(saved, monkeypatch, size):
    monkeypatch.setattr(decoding, "_BLOCK_CHARACTERS", size)
    assert read_text(saved("a\r\n\r\nbe\u0301\u2028c\rd\x1a".encode())) == "a\n\nbé\u2028c\nd\n"


def test_limits(saved, monkeypatch):
    with pytest.raises(LimitError, match="limit of 10 characters"):
        read_text(saved(b"abc\n" * 3), limit=10)
    monkeypatch.setattr(decoding, "MAX_LINE_CHARACTERS", 5)
    assert read_text(saved(b"12345\n")) == "12345\n"
    with pytest.raises(LimitError, match=":2: line longer"):
        read_text(saved(b"12345\n123456\n"))


def test_standard_input_stays_open(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode("utf-16"))))
    assert read_text("-") == TEXT
    assert not sys.stdin.closed


def test_a_line_from_a_pipe_comes_before_the_next_is_read(monkeypatch):
    pipe = Pipe([b"a\n", b"b\n"])
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=pipe))
    assert next(read_lines("-")) == "a"
    assert pipe.chunks == [b"b\n"]


@pytest.mark.parametrize("form", ["gzip", "utf-16-le with a mark", "utf-32-le with a mark"])
def test_a_mark_may_arrive_a_byte_at_a_time(monkeypatch, form):
    pipe = Pipe(bytes([byte]) for byte in UNICODE_FORMS[form])
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=pipe))
    assert read_text("-") == TEXT


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("saved_as", ["iso-8859-2", "utf-8"])
def test_an_xml_declaration_names_the_code_page(tmp_path, saved_as):
    text = '<?xml version="1.0" encoding="ISO-8859-2"?>\n<t word="Łódź"/>\n'
    (tmp_path / "trees.xml").write_bytes(text.encode(saved_as))
    assert read_text(tmp_path / "trees.xml") == text


@pytest.mark.parametrize("before", [0, 1, 2000])
def test_a_stray_nul_loses_no_line(saved, before):
    path = saved(b"text\n" * before + b"a\0b\n\0\nlast\n")
    with pytest.warns(InputWarning, match=f"input.txt:{before + 1}: a NUL") as caught:
        assert list(read_lines(path))[before:] == ["a b", " ", "last"]
    assert len(caught) == 1


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize(
    "line",
    [
        *("这是很长的话，" * 20, "Мы ушли домой вечером.", "ذهبنا إلى البيت", "a"),
        *("Καλημέρα κόσμε, τι κάνεις;", "नमस्ते दुनिया यह एक वाक्य है", "สวัสดีครับ ผมชื่อสมชาย"),
        "It is \x1b[31mred\x1b[0m and ripe.",
    ],
)
def test_utf_16_without_a_mark_in_other_scripts(saved, line, encoding):
    assert list(read_lines(saved((line + "\n").encode(encoding)))) == [line]


def test_ctrl_z_on_a_line_within_the_file_is_a_blank_line(saved):
    assert list(read_lines(saved(b"a\r\n\x1a\r\nb\r\n\x1a"))) == ["a", "", "b"]


@pytest.mark.parametrize("line", ["\x1b[31mr\xe9d\x1b[0m", "BMI \xb1 2", "MZ twins\x07 \xe0 deux"])
@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_text_that_resembles_binary_data_is_read(saved, line, encoding):
    assert list(read_lines(saved(line.encode(encoding)))) == [line]


def test_utf_8_is_read_without_loading_the_detector(saved):
    script = (
        "import sys; from factored_astar.text.decoding import read_text;"
        "read_text(sys.argv[1]); sys.exit('chardet' in sys.modules)"
    )
    path = saved(("a" + "é" * 5000).encode())  # the sample ends within a character
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == 0
