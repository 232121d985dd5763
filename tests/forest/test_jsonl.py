import csv
import io
import json
from pathlib import Path

import pytest

from factored_astar import InputError, InputWarning
from factored_astar.forest import read_sentences

EXAMPLE = Path(__file__).parents[2] / "examples/parses.jsonl"


def read(tmp_path, *records, **options):
    lines = [record if isinstance(record, str) else json.dumps(record) for record in records]
    (path := tmp_path / "in.jsonl").write_text("\n".join(lines))
    return list(read_sentences(path, **options))


def test_the_three_forms():
    weights = {"imperative": 1, "parallel": 2, "low": 3}
    assert [
        (s.name, s.forest.count(), s.gold.count(), s.show(s.forest.best(weights)))
        for s in read_sentences(EXAMPLE)
    ] == [
        ("list", 2, 1, "command"),
        ("forest", 2, 1, "(wide old both)"),
        ("packed", 3, 1, "site=noun role=possession"),
    ]


def test_json_as_data_frames_write_it(tmp_path):
    assert read(tmp_path, {"candidates": [{}, {}], "gold": 1.0})[0].gold.labels == ["1"]
    with pytest.raises(InputError, match="one object on each line"):
        read(tmp_path, [{"candidates": []}])


def test_null_is_the_default(tmp_path):
    candidate = dict.fromkeys(["label", "features", "score"])
    record = dict.fromkeys(["id", "sentence", "gold", "edges"]) | {"candidates": [candidate]}
    (one,) = read(tmp_path, record)
    assert (one.name, one.text, one.gold, one.show(one.forest.best())) == ("1", "", None, "0")
    (one,) = read(tmp_path, {"candidates": [{"features": {"a": None, "b": 2}}]})
    assert one.forest.feature_names == ("b",)


@pytest.mark.parametrize("text", ['"Go', "=1+1", "a\tb\nc"])
def test_a_csv_reader_and_a_spreadsheet_take_the_table_as_text(run, text):
    record = json.dumps({"sentence": text, "candidates": [{}]}) + "\n"
    table = run("forest", "info", stdin=record * 2).stdout
    _, *rows = csv.reader(io.StringIO(table), delimiter="\t")
    cell = "'=1+1" if text == "=1+1" else " ".join(text.split())
    assert [row[-1] for row in rows] == [cell, cell]


@pytest.mark.parametrize("command", ["forest parses", "forest info", "loglinear diagnose"])
def test_terminal_escapes_are_spelt_out(run, command):
    text = "\x1b[2J\x9b"
    candidates = [{"label": text, "features": [text]}, {}]
    record = json.dumps({"sentence": text, "candidates": candidates, "gold": 0})
    assert "␛[2J\\x9b" in run(*command.split(), stdin=record).stdout
    assert "\\u001b[2J\\u009b" in run(*command.split(), "--json", stdin=record).stdout


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_windows_files(tmp_path, encoding):
    (path := tmp_path / "in.txt").write_text("\n" + EXAMPLE.read_text(), encoding, newline="\r\n")
    assert [s.forest.count() for s in read_sentences(path)] == [2, 2, 3]


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ('{"candidates": [', "not JSON"),
        ("[1]", "must be an object"),
        ({}, "just one of"),
        ('{"candidates": [{"features": {"f": 1, "f": 2}}]}', "'f' is given twice"),
        ({"candidates": [{"feature": []}]}, "candidate 0 has the key 'feature'"),
        ({"candidates": [{"features": {"a": "1"}}]}, "'a' in candidate 0 must be a number"),
        ('{"candidates": [{"score": NaN}]}', "must be a number"),
        ({"candidates": [{}], "gold": True}, "whole number"),
        ({"root": "S", "edges": [{"head": "S", "children": ["S"]}]}, "cyclic: S is its own"),
        ({"root": "S", "edges": [{"head": "S", "children": ["X"]}]}, "'X' is the head of no edge"),
        ({"variables": {"x": [1]}, "nogoods": [{"x": 1}]}, "unsatisfiable"),
        ({"variables": {"x": [1]}, "nogoods": [{"x": 2}]}, "no variable x with a value 2"),
        ({"variables": {"x": [1]}, "nogoods": [["xor"]]}, "a condition is"),
    ],
)
def test_a_bad_record_is_located_and_spoils_no_other(tmp_path, record, message):
    good, errors = {"candidates": [{}]}, []
    assert len(read(tmp_path, good, record, good, on_error=errors.append)) == 2
    assert [error.line for error in errors] == [2]
    with pytest.raises(InputError, match=f"in.jsonl:2: .*{message}"):
        read(tmp_path, good, record)


@pytest.mark.parametrize(
    "record",
    [
        {"candidates": [{}], "gold": 1},
        {"root": 0, "edges": [{"head": 0, "children": [1]}, {"head": 1}], "gold": [0]},
        {"variables": {"x": [1, 2]}, "nogoods": [{"x": 1}], "gold": {"x": 1}},
    ],
)
def test_a_missing_gold_parse(tmp_path, record):
    with pytest.warns(InputWarning, match="in.jsonl:1: the gold parse is not in the forest"):
        assert read(tmp_path, record)[0].gold is None
