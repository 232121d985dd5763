"""Ids and offsets in each output of `parse`, and the same from Python."""

import csv
import io
import json

import conllu
import pytest

from factored_astar import InputError, InputWarning, Parser
from factored_astar._tables import table_row
from factored_astar.cli._documents import DocumentInputs
from factored_astar.parser.options import Options

FILES = {
    "a.txt": "He left!She stayed.\n\nWe sang.\n",
    "b.csv": "text,stars\nIt sank.,5\n,1\n",
    "c.html": "<h1>News</h1><p>It <b>fell</b>.",
}
PLACES = [("a.txt", 1), ("a.txt", 2), ("a.txt", 3), ("b.csv#1", 1), ("c.html", 1), ("c.html", 2)]


@pytest.fixture(scope="module")
def parser():
    return Parser.load()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def table(text):
    return list(csv.DictReader(io.StringIO(text), delimiter="\t", strict=True))


def test_json_and_tables_name_each_sentence(run):
    records = [
        json.loads(line) for line in run("parse", ".", "--format", "json").stdout.splitlines()
    ]
    assert [(record["document"], record["sentence"]) for record in records] == PLACES
    assert (records[-1]["text"], records[-1]["offsets"][1]) == ("It fell.", [22, 26])
    rows = table(run("parse", ".", "--format", "table").stdout)
    assert [(row["document"], int(row["sentence"])) for row in rows] == PLACES
    assert [row["tree"] for row in rows] == run("parse", ".").stdout.splitlines()
    phrases = table(run("parse", ".", "--phrases", "NP").stdout)
    assert [(row["document"], int(row["sentence"])) for row in phrases] == PLACES
    assert phrases[3]["file"] == "b.csv"


def test_named_plain_files_keep_the_released_table(run):
    rows = table(run("parse", "a.txt", "a.txt", "--phrases", "NP").stdout)
    assert [row["sentence"] for row in rows] == list("123456") and "document" not in rows[0]


@pytest.mark.parametrize("form", ["pretty", "svg", "html"])
def test_pictures_have_titles(run, form):
    assert "c.html, sentence 2, characters 16–31" in run("parse", ".", "--format", form).stdout


@pytest.mark.parametrize("options", [{"dependencies": "ud"}, {"k": 2}])
def test_conllu_marks_documents_and_paragraphs(run, parser, options):
    flags = ["-k", 2] if "k" in options else ["--dependencies", "ud"]
    written = run("parse", ".", "--format", "conllu", *flags).stdout
    assert written.count("# newdoc id = ") == 3 and written.count("# newpar\n") == 5
    sentences = conllu.parse(written)
    assert len({each.metadata["sent_id"] for each in sentences}) == len(sentences)
    assert sentences[0][-1]["misc"]["SpaceAfter"] == "No"
    parses = parser.parse_documents(".", **options, projection="both" if "k" in options else "dep")
    assert "".join(parse.to_conllu() for parse in parses) == written


def test_saved_conllu_keeps_its_ids_and_loses_stale_notes(run):
    saved = run("parse", ".", "--format", "conllu", "--confidence").stdout
    again = run("parse", "--input", "conllu", "--format", "table", stdin=saved).stdout
    assert [(row["document"], int(row["sentence"])) for row in table(again)] == PLACES
    own = "# score = 5\n1\tHi" + "\t_" * 8
    ud = run("parse", "--input", "conllu", "--dependencies", "ud", stdin=saved + own).stdout
    assert [line for line in ud.splitlines() if line.startswith(("# sc", "# conf", "# tree"))] == [
        "# score = 5"
    ]


@pytest.mark.parametrize(("given", "ids"), [("2", ["unnamed-1", "2"]), ("", ["1", "2"])])
def test_a_supplied_sent_id_repeats_no_given_one(run, folder, given, ids):
    word = "1\tHi" + "\t_" * 8 + "\n\n"
    (folder / "x").write_text(word + f"# sent_id = {given}\n" * bool(given) + word)
    written = run("parse", "x", "--input", "conllu", "--dependencies", "ud").stdout
    assert [each.metadata["sent_id"] for each in conllu.parse(written)] == ids


def test_conllu_plus_is_read_by_its_columns(run):
    plus = "# global.columns = FORM NE XPOS\nSue\tPER\tNNP\nswims\t*\t_\n"
    (sentence,) = conllu.parse(
        run("parse", "--input", "conllu", "--format", "conllu", stdin=plus).stdout
    )
    assert [(t["id"], t["form"], t["misc"]) for t in sentence] == [
        *[(1, "Sue", {"NE": "PER"}), (2, "swims", None)]
    ]


def test_a_bad_row_or_file_fails_the_command_at_its_end(run, folder):
    (folder / "a.jsonl").write_text('{oops\n{"text": "Fine."}')
    (folder / "b.srt").write_text("Prose.")
    result = run("parse", ".")
    assert result.exit_code == 1 and len(result.stdout.splitlines()) == len(PLACES) + 1
    assert "error: a.jsonl:1: not JSON" in result.stderr and "error: b.srt:1:" in result.stderr


def test_a_named_file_is_text_with_a_warning(run):
    result = run("parse", "b.csv")
    assert "b.csv: this looks like a table" in result.stderr and "stars" in result.stdout
    assert run("parse", "--text", "so we left " * 12).stderr.count("without punctuation") == 1


def test_a_command_s_stream_has_the_documents_without_sentences(parser):
    inputs = DocumentInputs([], "id,text\na,Hi. Go.\na,\na,Bye.", "csv", id_field="id")
    stream = inputs.parses(parser, Options(), lambda parse: parse.text)
    assert [(name, list(texts)) for name, texts in stream] == [
        *[("a", ["Hi.", "Go."]), ("a", []), ("a", ["Bye."])]
    ]


def test_a_table_holds_no_formula_and_survives_a_csv_reader(run):
    cells = ['"Go," he', "=1+1", " @a", "-5 C", "+a\tb\nc", "\x1b[2J", -5, None, "--text"]
    assert next(csv.reader([table_row(cells)], delimiter="\t", strict=True)) == [
        *['"Go," he', "'=1+1", "'@a", "'-5 C", "'+a b c", "␛[2J", "-5", "", "--text"]
    ]
    rows = table(run("parse", "--phrases", "S", "--text", '"We left. =A is set.').stdout)
    assert [row["text"] for row in rows] == ['"We left.', "'=A is set."]


@pytest.mark.parametrize("form", ["ptb", "lexicalised", "pretty", "conllu", "json", "table", "svg"])
def test_terminal_escapes_in_given_tokens_are_spelt_out(run, form):
    output = run("parse", "--input", "tokens", "--format", form, stdin="\x1b]0;x\x07 \x9b2J").stdout
    assert not set(output) & set("\x1b\x07\x9b")
    if form == "json":
        assert json.loads(output)["tokens"] == ["\x1b]0;x\x07", "\x9b2J"]
    else:
        assert "␛]0;x␇" in output


def test_rows_from_python(parser):
    rows = [{"n": 7, "body": "It sank."}, {"n": 8, "body": float("nan")}, {"n": 9, "body": []}]
    with pytest.warns(InputWarning, match="row 3: 'body' is not text"):
        (parse,) = parser.parse_documents(iter(rows), text_field="body", id_field="n")
    assert (parse.document, parse.sentence, parse.fields) == ("7", 1, {"n": 7})
    place = {"document": "7", "sentence": 1, "from": 0, "to": 2, "n": 7}
    assert parse.word_rows()[0] == {"id": 1, "form": "It", "xpos": "PRP", "head": 2} | place
    phrase = {"label": "NP", "start": 0, "end": 1, "head": "It", "text": "It"}
    assert parse.phrase_rows("NP") == [phrase | place]
    with pytest.raises(InputError, match="no field is named 'text'"):
        list(parser.parse_documents(rows))
    with pytest.raises(InputError, match="cannot read"):
        list(parser.parse_documents("missing.txt"))


def test_a_row_s_own_columns_are_kept_beside_those_of_the_same_name(parser):
    (parse,) = parser.parse_documents([{"id": "a", "label": "spam", "text": "We left."}])
    word, phrase = parse.word_rows()[0], parse.phrase_rows("NP")[0]
    assert (word["id"], word["document_id"], word["label"]) == (1, "a", "spam")
    assert (phrase["id"], phrase["document_label"], phrase["label"]) == ("a", "spam", "NP")


def test_split_text_gives_the_command_s_conllu(run, parser):
    parses = list(parser.parse_sents(parser.split(FILES["a.txt"])))
    written = run("parse", "--format", "conllu", stdin=FILES["a.txt"]).stdout
    assert "".join(parse.to_conllu() for parse in parses) == written
    assert parses[0].document is None and "document" not in parses[0].to_json()
    assert "# sent_id = 2\n" in list(parser.parse_sents(["Hi", ["Go"]]))[1].to_conllu()


@pytest.mark.slow
def test_a_pandas_frame_goes_in_and_comes_out(parser):
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"text": [None, "We left."], "year": [1, 2]}).convert_dtypes()
    words = pandas.DataFrame(r for p in parser.parse_documents(frame) for r in p.word_rows())
    assert words[["document", "form", "year"]].values.tolist()[1] == ["2", "left", 2]
    assert [parse.text for parse in parser.parse_documents(frame["text"])] == ["We left."]


def test_an_empty_cell_among_sentences_is_named(parser):
    with pytest.raises(InputError, match=r"row 2 .* is nan"):
        list(parser.parse_sents(["Fine.", float("nan")]))


def test_words_know_their_heads_and_children(parser):
    ship, was, sold, stop = parser.parse("Ships were sold.", dependencies="ud").words
    assert (sold.head, sold.children, ship.head) == (None, [ship, was, stop], sold)
    assert (ship.lemma, ship.upos, ship.deprel) == ("ship", "NOUN", "nsubj:pass")
    assert (ship.feats, ship.offsets, stop.feats) == ({"Number": "Plur"}, (0, 5), {})
    plain = parser.parse("Ships were sold.").words[0]
    assert (plain.head.form, plain.xpos, plain.lemma) == ("were", "NNS", None)
