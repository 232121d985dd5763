"""`find` on files: what it reads, and what it prints."""

import csv
import gzip
import io
import json
import re
from html.parser import HTMLParser
from pathlib import Path

import pytest

from factored_astar import InputError, Parser
from factored_astar.pictures.glyphs import columns
from factored_astar.query import count, find, sources
from factored_astar.query.writing import terminal_concordance

TREES = """(ROOT (S (NP (DT The) (NN ferry)) (VP (VBD docked))))
(ROOT (S (NP (PRP It)) (VP (VBD was) (VP (VBN seen) (PP (IN by) (NP (DT a) (NN gull)))))))
"""
CONLLU = "1\tGo\tgo\tVERB\tVB\t_\t0\troot\t_\t_\n\n"
HOSTILE = ["<script>alert</script>", '"><img/src=x>', "&amp;", "=1+1", "\x1b[2J", "a\u202eb"]
PASSIVE = "{} >aux:pass {}=aux"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.mrg").write_text(TREES)


def table(result):
    return list(csv.DictReader(io.StringIO(result.stdout), delimiter="\t"))


def records(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_matches_come_in_the_order_of_the_text(run):
    rows = table(run("find", "-e", "VBD", "-e", "NP < NN=noun", "a.mrg"))
    assert [(row["sentence"], row["left"], row["text"], row["noun"]) for row in rows] == [
        ("1", "", "The ferry", "ferry"),
        ("1", "The ferry", "docked", ""),
        ("2", "It", "was", ""),
        ("2", "It was seen by", "a gull", "gull"),
    ]


def test_json(run):
    (record,) = records(run("find", "-e", "PP < NP=who", "a.mrg", "--format", "json"))
    assert record == {
        "document": "a.mrg",
        "sentence": 2,
        "pattern": "PP < NP=who",
        "start": 3,
        "end": 6,
        "text": "by a gull",
        "label": "PP",
        "left": "It was seen ",
        "right": "",
        "nodes": {"who": {"start": 4, "end": 6, "text": "a gull", "label": "NP"}},
    }


def test_counts_take_their_names_from_a_file_of_patterns(run):
    Path("patterns").write_text('\ufeff# mine\r\n\r\npassive\t"VP <, VBN"\r\nNP\r\n', "utf-8")
    Path("empty.mrg").touch()
    result = run("find", "--patterns", "patterns", "--count", "a.mrg", "empty.mrg", "a.mrg")
    assert result.stdout == "document\tpassive\tNP\na.mrg\t1\t3\nempty.mrg\t0\t0\na.mrg\t1\t3\n"
    assert result.stderr == "warning: empty.mrg: no sentences found\n"
    Path("patterns").write_text("NP\nVP <\n")
    result = run("find", "--patterns", "patterns", "a.mrg")
    assert result.exit_code == 1 and "patterns:2: bad pattern" in result.stderr


def test_complexity_is_counted_and_its_page_lists_the_units(run):
    (row,) = table(run("find", "--patterns", "complexity", "a.mrg"))
    assert (row["W"], row["C"], row["MLS"], row["DC/C"]) == ("9", "2", "4.5", "0.0")
    assert "<br>C: 2" in run("find", "--patterns", "complexity", "a.mrg", "--format", "html").stdout


@pytest.mark.parametrize(
    "content",
    [
        TREES.replace("\n", "\r\n\r\n").encode("utf-16"),
        gzip.compress(TREES.encode()),
        ("*x* a notice *x*\n" + TREES.replace("(ROOT", "(").replace(" (", "\n  (")).encode(),
        TREES.replace("(NN ferry)", "(NN ferry (lemma ferry))").encode(),
    ],
    ids=["windows", "gzip", "penn", "lemmas"],
)
def test_trees_are_known_by_their_content(run, content):
    Path("a.txt").write_bytes(content)
    for result in (run("find", "-e", "NN", "a.txt"), run("find", "-e", "NN", stdin=content)):
        assert [(row["left"], row["text"]) for row in table(result)] == [
            ("The", "ferry"),
            ("It was seen by a", "gull"),
        ]


@pytest.mark.parametrize(
    "start", ["(a) The tenant pays.", "(Reuters) - Oil rose.", '{"text": "Hi."}', "1 cup of milk"]
)
def test_other_files_are_not_taken_for_trees(start):
    Path("a.txt").write_text(start + "\n")
    with pytest.raises(InputError, match="parse_documents"):
        list(find("NP", "a.txt"))


def test_a_folder_gives_the_analyses_that_the_language_reads(run):
    Path("b.conllu").write_text(CONLLU)
    Path("README.md").write_text("A corpus.\n")
    result = run("find", "-e", "NP", "--count", ".")
    assert result.stdout == "document\tNP\na.mrg\t3\n"
    assert "passed over README.md, b.conllu" in result.stderr
    result = run("find", "-e", "{}", "--dependencies", "ud", "--count", ".")
    assert result.stdout == "document\t{}\nb.conllu\t1\n"


def test_sentences_are_numbered_through_batches_and_a_bad_tree_ends_only_its_file(run, monkeypatch):
    monkeypatch.setattr(sources, "_BATCH_CHARACTERS", 100)
    Path("b.mrg").write_text(TREES * 3 + "# a comment\n" + TREES + "(ROOT (NP (NN a))\n" + TREES)
    result = run("find", "-e", "PP", "b.mrg", "missing.mrg", "a.mrg")
    assert [row["sentence"] for row in table(result)] == ["2", "4", "6", "8", "2"]
    assert result.exit_code == 1 and "b.mrg:10: this tree lacks" in result.stderr
    assert "missing.mrg: cannot read" in result.stderr
    assert table(run("find", "-e", "PP", "--count", "b.mrg")) == [{"document": "b.mrg", "PP": "4"}]


def test_a_bad_sentence_is_named_and_the_rest_go_on(run):
    Path("b.conllu").write_text(CONLLU + CONLLU.replace("\t0\t", "\t7\t") + "1\tGo\n\n" + CONLLU)
    result = run("find", "-e", "{}", "--dependencies", "ud", "b.conllu")
    assert [row["sentence"] for row in table(result)] == ["1", "4"]
    assert result.exit_code == 1 and re.findall(r"b.conllu:(\d)", result.stderr) == ["3", "5"]

    good = {"tokens": ["Go"], "tags": ["VB"], "tree": "(ROOT (VB Go))"}
    bad = [good | {"tree": "(ROOT"}, good | {"tokens": ["a", "b"]}, good | {"offsets": [1]}, [1]]
    Path("c.jsonl").write_text("\n".join(map(json.dumps, [good, *bad, good])))
    result = run("find", "-e", "VB", "c.jsonl")
    assert [row["sentence"] for row in table(result)] == ["1", "6"]
    assert re.findall(r"c.jsonl:(\d)", result.stderr) == ["2", "3", "4", "5"]
    result = run("find", "-e", "VB", "c.jsonl", "--confidence")
    assert result.stderr == "error: c.jsonl:1: this parse was made without confidence\n"


@pytest.mark.parametrize(
    "words, status, cause",
    [
        ("a.mrg", 2, "give a pattern"),
        ("-e NP a.mrg -o a.mrg", 2, "would overwrite"),
        ("--patterns complexity --dependencies ud a.mrg", 2, "is for phrases"),
        ("--patterns p.csv a.mrg", 1, "with tabs"),
        ("-e NP --confidence a.mrg", 1, "no confidence"),
        ("-e {} --dependencies ud a.mrg", 1, "have no dependencies"),
        ("-e NP b.conllu", 1, "give --dependencies ud"),
        ("-e {} --dependencies enhanced b.conllu", 1, "no DEPS"),
        ("-e NP --input parses .", 1, "no files found"),
    ],
)
def test_what_cannot_be_done_is_refused(run, words, status, cause):
    Path("b.conllu").write_text(CONLLU)
    result = run("find", *words.split())
    assert result.exit_code == status and result.stderr.count(cause) == 1


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_users_text_stays_text(run):
    Path("b.conllu").write_text(
        "# newdoc id = <img>\n" + "".join(CONLLU.replace("Go", word) for word in HOSTILE), "utf-8"
    )
    words = ["find", "-e", "{word!:/<img>/}=w", "--dependencies", "ud", "b.conllu"]
    cells = [row["text"] for row in table(run(*words))]
    assert cells == [*HOSTILE[:3], "'=1+1", "␛[2J", HOSTILE[5]]
    assert [own["text"] for own in records(run(*words, "--format", "json"))] == HOSTILE
    matches, counts = (Page(run(*words, "--format", "html", *c).stdout) for c in ([], ["--count"]))
    assert not {"script", "img"} & (matches.tags | counts.tags) and "<img>" in counts.texts
    assert {*HOSTILE[:4], "␛[2J", "a\ufffdb", "<img>"} <= set(matches.texts)


def test_a_terminal_has_the_matches_one_above_another():
    long = "(S " + "(X 你好) " * 30 + "(PP (IN \x1bat) (NP (NN sea))) " + "(X far) " * 30 + ")"
    lines = list(map(terminal_concordance(70, False).line, find("PP < NP=a", ["a.mrg", long])))
    assert lines[0].endswith("It was seen \x1b[1mby \x1b[0m\x1b[1m\x1b[4ma gull\x1b[0m\n")
    assert len({columns(line.partition("\x1b")[0]) for line in lines}) == 1
    plain = re.sub(r"\x1b\[\dm|\n", "", lines[1])
    assert columns(plain) < 70 and "␛at sea far" in plain and plain.count("…") == 2


@pytest.mark.slow
def test_jobs_change_nothing(run, monkeypatch):
    monkeypatch.setattr(sources, "_BATCH_CHARACTERS", 100)
    Path("a.mrg").write_text(TREES * 20)
    one, two = (run("find", "-e", "NP < __=a", "a.mrg", "--jobs", jobs) for jobs in (1, 2))
    assert one.stdout == two.stdout and len(table(one)) == 60


@pytest.mark.slow
def test_passives_are_counted_in_a_folder_and_in_a_table(run):
    texts = {"a": "The ferry was seen. It docked.", "b": "", "c": "Ropes were thrown by sailors."}
    Path("essays").mkdir()
    for name, text in texts.items():
        Path(f"essays/{name}.txt").write_text(text)
    Path("essays.csv").write_text("id;text\n" + "\n".join(map(";".join, texts.items())))
    words = ["find", "--dependencies", "ud", "-e", PASSIVE, "--count"]
    in_folder = table(run(*words, "essays", "--jobs", 2))
    in_table = table(run(*words, "essays.csv", "--input", "csv", "--id-field", "id"))
    assert [row[PASSIVE] for row in in_folder] == ["1", "0", "1"]
    assert [tuple(row.values()) for row in in_table] == [("a", "1"), ("b", "0"), ("c", "1")]


@pytest.mark.slow
@pytest.mark.parametrize("pattern, dependencies", [("VP < VBD=aux < VP", None), (PASSIVE, "ud")])
def test_text_its_saved_parses_and_python_agree(run, pattern, dependencies):
    text = "It docked. The (old) ferry was **seen**, they say."
    Path("a.md").write_text(text)
    options = ["--confidence", "--format", "json", *["--dependencies", "ud"] * bool(dependencies)]
    run("parse", "a.md", "--input", "markdown", *options, "-o", "saved")
    (record,) = records(run("find", "-e", pattern, "a.md", "--input", "markdown", *options))
    assert (
        record["left"] + record["text"] + record["right"] == "The (old) ferry was seen, they say."
    )
    assert text[slice(*record["nodes"]["aux"]["offsets"])] == "was"
    assert record["sentence"] == 2 and 0.3 < record["confidence"] < 1
    assert records(run("find", "-e", pattern, "saved", *options)) == [record]

    keywords = {"dependencies": dependencies, "confidence": True}
    parses = list(Parser.load().parse_documents("a.md", input="markdown", **keywords))
    (match,) = find(pattern, parses, **keywords)
    assert json.loads(json.dumps(match.to_json())) == record
    assert list(count({"p": pattern}, parses, **keywords)) == [
        {"document": "a.md", "p": 1, "p (expected right)": round(match.confidence, 2)}
    ]


@pytest.mark.slow
def test_a_row_keeps_the_other_cells_of_its_document():
    parses = Parser.load().parse_documents([{"text": "Gulls cry.", "grade": 7, "start": "May"}])
    (match,) = find("NP", parses)
    assert match.to_row().items() >= {"text": "Gulls", "grade": 7, "document_start": "May"}.items()
