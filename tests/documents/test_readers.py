"""Each reader gives the prose, ids and offsets of files as people save them."""

import csv
import gzip
import io
import json
import warnings
from itertools import chain, pairwise, repeat

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from factored_astar import InputError, InputWarning
from factored_astar._batch.records import Source
from factored_astar.documents import delimited
from factored_astar.documents.document import FieldNames
from factored_astar.documents.files import files_in, read_documents
from factored_astar.documents.rows import csv_documents
from factored_astar.text.tokens import as_written
from tests.text.test_tokeniser import PENN

pytestmark = pytest.mark.filterwarnings("error::factored_astar.InputWarning")

TABLE = 'id,text,stars\nr1,"It sank, sadly.\nWe left.",5\nr2,,1\nr3,"He said ""no"".",1\n'
ROWS = [("r1", "It sank, sadly.|We left."), ("r2", ""), ("r3", 'He said "no".')]


def read(text, mode, **names):
    """Each document's id and sentences, and the faults that were reported."""
    faults, found = [], []
    for document in read_documents(Source("-", text), mode, FieldNames(**names), faults.append):
        sentences = [segment.tokens for segment in document.segments(PENN)]
        written = [as_written([t.text for t in s], [t.place for t in s]) for s in sentences]
        found.append((document.id, "|".join(written)))
    return found, [(fault.line, fault.cause) for fault in faults]


def tokens(text, mode):
    (document,) = read_documents(Source("-", text), mode, FieldNames(), lambda _: None)
    return [token for segment in document.segments(PENN) for token in segment.tokens]


def saved(delimiter, **options):
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter, **options).writerows(csv.reader(io.StringIO(TABLE)))
    return stream.getvalue()


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        *(saved(delimiter) for delimiter in ";\t|"),
        saved(",", quoting=csv.QUOTE_ALL),
        "\ufeffsep=;\r\n" + saved(";"),
        "Reviews, by text,\n,,\n" + TABLE + ",,\n\n",
        TABLE.replace("id,text", "ID,Text "),
        TABLE.replace("r2", "id,text,stars\nr2"),
        TABLE.replace(",stars", ",stars,").replace(",1\n", ",1,,\n"),
        'id, "text"\nr1, "It sank, sadly. We left."\nr2, \nr3, He said "no".\n',
        "Text,,\n\n" + TABLE,
        TABLE.replace("stars", ""),
        '"Our reviews\n' + saved(";").replace("stars", '"Star\nrating"'),
        'id,"Star\nrating",text\nr1,5,"It sank, sadly. We left."\nr2,,\nr3,1,He said "no".',
    ],
)
def test_a_table_as_spreadsheets_save_it(table):
    assert read(table, "csv", id="id") == (ROWS, [])
    assert [name for name, _ in read(table, "csv")[0]] == ["--text#1", "--text#2", "--text#3"]


@given(
    st.lists(st.tuples(st.just("x"), st.text('a ,;\t"\n|')), min_size=1), st.sampled_from(",;\t|")
)
def test_any_cell_comes_back_as_it_was_written(rows, delimiter):
    assume(delimiter != "\t" or not any({*"\t\n"} <= {*text} for _, text in rows))  # ambiguous
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter, lineterminator="\n").writerows([("id", "text"), *rows])
    found = csv_documents(stream.getvalue().split("\n"), "t", FieldNames(), pytest.fail)
    assert [document.passages[0].lines[0] for document in found] == [text for _, text in rows]


def test_quotes_and_commas_are_text_where_nothing_is_quoted():
    assert read('id\ttext\na\t"Go," he said.\n', "csv", id="id")[0] == [("a", '"Go," he said.')]
    assert [text for _, text in read('text\nOh, no;\tgo\n""\n"a, b"\n', "csv")[0]] == [
        *("Oh, no; go", "", "a, b")
    ]


def test_a_bad_row_is_named_and_hides_no_other():
    table = 'id,text\na,"Open\nb,Fine\nc,One, two\nd\ne,"Last"\n'
    found, faults = read(table, "csv")
    assert found == [("--text#2", "Fine"), ("--text#5", "Last")]
    assert [line for line, _ in faults] == [2, 4, 5]


@pytest.mark.parametrize(
    ("table", "texts", "cause"),
    [
        ('id\ttext\na\t"Go.\nb\tNo\nc\tNow."', ['"Go.', "No", 'Now."'], ":2: .* line 4 is read as"),
        ("id,type,body\n1,text,Hi\n2,image,Ho", ["image"], ":2: .* if line 1 is the header"),
        ("id,text,stars\na,It sank\nWe left,5", ["It sank", "5"], ":2: expected 3 cells"),
    ],
)
def test_an_ambiguous_table_gets_one_warning(table, texts, cause):
    with pytest.warns(InputWarning, match=cause) as caught:
        found, faults = read(table, "csv")
    assert ([text for _, text in found], faults, len(caught)) == (texts, [], 1)


def test_quotes_that_a_backslash_escapes_are_not_taken_for_text():
    found, faults = read('"id"\t"text"\n1\t"A \\"b\\""\n2\t"C"', "csv")
    assert found == [("--text#2", "C")] and "not doubled" in faults[0][1]


@pytest.mark.parametrize("limit", ["MAX_ROW_LINES", "MAX_LINE_CHARACTERS"])
def test_an_endless_row_is_given_up_at_the_limit(monkeypatch, limit):
    monkeypatch.setattr(delimited, limit, 100)
    lines, faults = chain(["id,text", 'a,"Open'], repeat("b,Fine")), []
    assert next(csv_documents(lines, "t", FieldNames(), faults.append)).id == "t#2"
    assert len(faults) == 1 and "within the limit" in faults[0].cause


def test_a_cell_may_be_longer_than_the_csv_module_s_default():
    (document,) = csv_documents(["text", "a " * 100_000], "t", FieldNames(), pytest.fail)
    assert len(document.passages[0].lines[0]) == 200_000


@pytest.mark.parametrize(
    ("text", "mode", "names", "cause"),
    [
        ("Title\nid;body\n", "csv", {}, "no column is named 'text'; there are 'id', 'body'"),
        ("body\na\nb", "csv", {}, ":1: no column is named 'text'; there are 'body';"),
        (TABLE, "csv", {"id": "name"}, "no field is named 'name'"),
        ("text,text\na,b", "csv", {}, "2 fields are named 'text'"),
        ('[\n{"text": "a"}]', "jsonl", {}, "one JSON value"),
        ("Just prose.", "subtitles", {}, "not subtitles"),
    ],
)
def test_a_file_that_cannot_be_read_names_the_cause(text, mode, names, cause):
    with pytest.raises(InputError, match=cause):
        read(text, mode, **names)


def test_json_lines():
    rows = [{"id": 7, "Text": "Hi\r\rBye."}, {"id": 8, "text": None}, [], {"id": 9, "text": [1]}]
    lines = [*map(json.dumps, rows), "", "{oops", '{"id": 1}', '{"id": null, "text": "End"}']
    with pytest.warns(InputWarning, match="--text:8: 'id' is empty"):
        found, faults = read("\n".join(lines), "jsonl", id="id")
    assert found == [("7", "Hi|Bye."), ("8", ""), ("--text#7", "End")]
    assert [line for line, _ in faults] == [3, 4, 6, 7]


@pytest.mark.parametrize(
    ("page", "expected"),
    [
        ("<!DOCTYPE html><title>T</title><style>p{}</style>\n    <H1>A</H1><p>B<p>C", "A|B|C"),
        ("<p title='a > b'>It was <b>re</b>paired\n\n<a href=x>here</a>.", "It was repaired here."),
        ("Caf&eacute; &amp; bar&#39;s 1 < 2 &bogus; AT&T", "Café & bar's 1 < 2 &bogus; AT&T"),
        ("a<br>b<br/>\n<br />c<!-- <p>no -->d<script>x = '<p>'</script>", "a b|cd"),
        ("<table><tr><td>a<td>b</table><svg><svg></svg><text>x</text></svg>c", "a|b|c"),
        ("<![if !supportLists]>1<![endif]> <![odd]>a<o:p></o:p>", "1 a"),
        (
            "<pre>One\ntwo\n\nThree</pre><pre><code>x = 1</code></pre><code>y</code>",
            "One two|Three|y",
        ),
        ("<ruby>漢<rp>(<rt>kan<rp>)</ruby>字\n  です", "漢字です"),
    ],
)
def test_the_prose_of_a_page(page, expected):
    assert read(page, "html") == ([("--text", expected)], [])


@pytest.mark.parametrize("damage", ["<!-- x", "<script>x", "<noscript>", "<a x"])
def test_markup_that_hides_the_rest_of_a_page_gets_one_warning(damage):
    with pytest.warns(InputWarning, match="--text:2: .* never closed") as caught:
        assert read(f"<p>Seen\n{damage}\nUnseen", "html")[0] == [("--text", "Seen")]
    assert len(caught) == 1


def cues(*texts, header="", step=2):
    mark = "." if header else ","
    times = [f"00:{n * step // 60:02}:{n * step % 60:02}{mark}000" for n in range(len(texts))]
    blocks = [
        f"{n}\n{at} --> {at[:-3]}900\n{text}\n"
        for n, (at, text) in enumerate(zip(times, texts, strict=True), 1)
    ]
    return header + "\n".join(blocks)


@pytest.mark.parametrize("header", ["", "WEBVTT\nKind: captions\n\nNOTE by\nhand\n\n"])
def test_subtitles(header):
    texts = [
        "{\\an8}<i>I said\nthat</i>",
        "",
        "it {b}sank{/b} in",
        "1999",
        "- Why\n<i>- R&amp;D</i>",
    ]
    texts += ["[thud]", "<v Ann>No", "<v Bob>No"]
    expected = "I said that it sank in 1999|Why|R&D|[thud]|No|No"
    assert read(cues(*texts, header=header), "subtitles") == ([("--text", expected)], [])
    assert read(cues("one", "two", header=header, step=9), "subtitles")[0][0][1] == "one|two"


def test_rolling_captions_are_read_once():
    captions = (
        "WEBVTT\n\n00:00.000 --> 00:02.000\n \nso<00:00:00.400><c> we</c>\n\n"
        "00:02.000 --> 00:02.010\nso we\n \n\n00:02.010 --> 00:04.000\nso we\nleft\n"
    )
    assert read(captions, "subtitles") == ([("--text", "so we left")], [])


def test_a_bad_cue_is_named_and_the_rest_go_on():
    text = cues("One.", "Two.", "Three.\n\nStray.", header="WEBVTT\n\n")
    found, faults = read(
        text.replace("02.000", "0x.000").replace("4.000 --", "4.000 -"), "subtitles"
    )
    assert found == [("--text", "One.|Three.")]
    assert [line for line, _ in faults] == [8, 15]


PIECES = [*"ab é北.<>&;-\n", "<i>", "</i>", "<p>", "<br>", "<pre>", "&amp;", "<!--", "-->", "\n\n"]


@pytest.mark.parametrize("mode", ["html", "subtitles"])
@given(st.lists(st.lists(st.sampled_from(PIECES)).map("".join), min_size=1, max_size=4))
def test_offsets_are_in_order_and_hold_their_letters(mode, texts):
    source = cues("x", *texts)
    with warnings.catch_warnings(action="ignore"):
        found = tokens(source, mode)
    assert all(first.end <= second.start for first, second in pairwise(found))
    for text, start, end, *_ in found:
        if text.isalpha():
            assert (source[start], source[end - 1]) == (text[0], text[-1])


def test_looking_for_a_header_in_prose_takes_no_backtracking():
    assert len(read('",' * 90 + "a b", None)[0]) == 1


def test_a_folder_is_walked_in_order_and_read_by_suffix(tmp_path):
    for name in ["b/z.SRT", "a.txt", "c.tsv.gz", ".git/x.txt", "~$a.txt", "d.pdf", "e"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(gzip.compress(b""))
    folder = Source(str(tmp_path))
    with pytest.warns(InputWarning, match=r"passed over .*: d\.pdf$"):
        found = files_in(folder, None, pytest.fail)
    assert [(file.path[len(folder.path) + 1 :], mode) for file, mode in found] == [
        *[("a.txt", "text"), ("b/z.SRT", "subtitles"), ("c.tsv.gz", "csv"), ("e", "text")]
    ]
    assert [mode for _, mode in files_in(folder, "lines", pytest.fail)] == ["lines"] * 5


@pytest.mark.parametrize("mode", [None, "markdown"])
@pytest.mark.parametrize(
    ("text", "meant"),
    [(TABLE, "csv"), ('{"text": "a"}', "jsonl"), ("<html>a", "html"), (cues("a"), "subtitles")],
)
def test_another_format_read_as_prose_gets_a_warning(mode, text, meant):
    with pytest.warns(InputWarning, match=f"give --input {meant}$") as caught:
        read(text, mode)
    assert len(caught) == 1
    assert read(text, "text")[1] == []  # asked for by name, so there is no warning
