"""Each reader is given input that has no proper end, and must refuse it while it reads."""

import gzip
from itertools import chain, repeat

import pytest

from factored_astar import LimitError, forest, lcfrs
from factored_astar.evaluation.evalb import Settings
from factored_astar.forest.formats.gold import grammar_records
from factored_astar.lcfrs.conventions import Conventions
from factored_astar.lcfrs.formats.discbracket import read_discbracket
from factored_astar.lcfrs.formats.export import read_export
from factored_astar.lcfrs.formats.markup import read_xml
from factored_astar.treebank import brackets, limits
from factored_astar.treebank.brackets import scan
from factored_astar.treebank.heads import HeadRules

LONG = "a" * 5_000


@pytest.mark.parametrize(
    ("read", "first", "others", "limit"),
    [
        (scan, "(S", "(A a)", "nodes"),
        (scan, "(S", "", "lines"),
        (scan, "(S", LONG, "characters"),
        (read_discbracket, "(S", "(A 0=a)", "nodes"),
        (grammar_records, "(S", " (A a)", "nodes"),
        (grammar_records, "(S", "", "lines"),
        (read_export, "#BOS 1", "a\tA\t--\t--\t0", "nodes"),
        (read_export, "#BOS 1", "%% a remark", "lines"),
        (read_export, "#BOS 1", f"{LONG}\tA\t--\t--\t0", "characters"),
        (read_xml, "<graph>", "<t/>", "nodes"),
        (read_xml, "<corpus>", "<s>", "nodes"),
        (read_xml, "<graph><!--", "", "lines"),
        (read_xml, "<graph a='", LONG, "characters"),
    ],
    ids=lambda value: getattr(value, "__name__", None) or value[:12],
)
def test_an_endless_tree_is_refused(monkeypatch, read, first, others, limit):
    for module in (limits, brackets):
        monkeypatch.setattr(module, "MAX_NODES", 100)
    monkeypatch.setattr(limits, "MAX_LINES", 200)
    monkeypatch.setattr(limits, "MAX_CHARACTERS", 30_000)
    with pytest.raises(LimitError, match=f"^file:1: .*the limit of [0-9,]+ {limit}"):
        list(read(chain([first], repeat(others)), "file"))


@pytest.mark.parametrize(
    ("kind", "millions"),
    [(Settings, 1), (Conventions, 1), (HeadRules, 1), (forest.Grammar, 20), (lcfrs.Grammar, 20)],
)
def test_a_file_that_is_read_whole_is_refused_before_its_end(tmp_path, kind, millions):
    blank_lines = gzip.compress(b"\n" * 1_000_000) * (millions + 3)
    (tmp_path / "big").write_bytes(blank_lines + b"damage that is never reached")
    with pytest.raises(LimitError, match=f"big: .*the limit of {millions},000,000 characters"):
        kind.load(tmp_path / "big")


def test_the_limit_is_on_each_tree_and_not_on_its_line(monkeypatch):
    for module in (limits, brackets):
        monkeypatch.setattr(module, "MAX_NODES", 2)
    assert len(list(scan(["(S (A a))" * 9]))) == 9
    with pytest.raises(LimitError, match="2 nodes"):
        list(scan(["(S (A a) (A a))"]))
