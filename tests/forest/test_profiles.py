import gzip
import math
import sys
from functools import cache

import pytest

from factored_astar import InputError, InputWarning
from factored_astar.forest import read_sentences

pytest.importorskip("delphin")

COLUMNS = {
    "item": "i-id i-input",
    "parse": "parse-id i-id",
    "edge": "e-id parse-id e-label e-type e-start e-end e-daughters e-alternates",
    "result": "parse-id result-id derivation",
    "preference": "parse-id t-version result-id",
    "tree": "parse-id t-version",
}
DERIVATION = '(0 {} 0.0 0 2 (0 fish_n 0.0 0 1 ("fish")) (0 swim_v 0.0 1 2 ("swim")))'
TABLES = {
    "item": "10@fish swim",
    "parse": "1@10",
    "edge": """1@1@token [ +FORM "fish" ]@0@0@1@@
2@1@token [ +FORM "swim" ]@0@1@2@@
3@1@fish_n@1@0@1@(1)@
4@1@swim_v@1@1@2@(2)@
5@1@compound@3@0@2@(3 4)@(6)
6@1@subj-head@3@0@2@(3 4)@
7@1@root@4@0@2@(5)@""",
    "result": f"1@0@{DERIVATION.format('compound')}\n1@1@(root {DERIVATION.format('subj-head')})",
    "preference": "1@1@0\n1@2@1",
}


def read(folder, encoding="utf-8", **changes):
    schema = [
        f"{t}:\n" + "".join(f"  {c} :string\n" for c in cs.split()) for t, cs in COLUMNS.items()
    ]
    (folder / "relations").write_text("\n".join(schema), encoding)
    for name, rows in (TABLES | changes).items():
        (folder / f"{name}.gz").write_bytes(gzip.compress(rows.encode(encoding)))
    (sentence,) = read_sentences(folder)
    return sentence


@pytest.mark.parametrize("changes", [{}, {"edge": ""}], ids=["packed", "results"])
def test_the_latest_preference_is_gold(tmp_path, changes):
    sentence = read(tmp_path, **changes)
    assert (sentence.name, sentence.text) == ("10", "fish swim")
    assert (sentence.forest.count(), sentence.gold.count()) == (2, 1)
    weights = {"rules:subj-head -> fish_n swim_v": 1}
    assert "(subj-head (fish_n fish) (swim_v swim))" in sentence.show(sentence.forest.best(weights))
    assert sentence.gold.log_z(weights) == 1


@pytest.mark.parametrize("changes", [{}, {"edge": ""}], ids=["packed", "results"])
def test_every_result_preferred_in_the_latest_round_is_gold(tmp_path, changes):
    assert read(tmp_path, preference="1@2@0\n1@2@1\n1@2@1", **changes).gold.count() == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_byte_order_marks(tmp_path, encoding):
    assert read(tmp_path, encoding).text == "fish swim"


def test_local_trees_are_counted_before_any_is_made(tmp_path):
    edges = TABLES["edge"].replace("@0@2@(5)@", f"@0@2@({'5 ' * 40})@")
    with pytest.raises(InputError, match=r"item 10: .*500,000 local trees, the limit"):
        read(tmp_path, edge=edges)


def test_a_later_rejection_leaves_no_gold(tmp_path):
    assert read(tmp_path, tree="1@3").gold is None


def test_a_gold_derivation_missing_from_the_forest(tmp_path):
    with pytest.warns(InputWarning, match="item 10: the gold parse is not in the forest: .*other"):
        assert read(tmp_path, result="1@1@" + DERIVATION.format("other")).gold is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parse": "1@10@3"}, r"parse.gz:1: .* 3 columns, not 2"),
        ({"edge": TABLES["edge"].replace("(5)", "(55)")}, "item 10: edge 7 refers to edge 55"),
        ({"edge": TABLES["edge"].replace("@(1)", "@(5)")}, "item 10: the forest is cyclic"),
        ({"result": "1@1@(0 broken"}, "item 10: cannot read the derivation"),
    ],
)
def test_damage_is_reported(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **changes)


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "delphin", None)
    with pytest.raises(InputError, match=r"factored-astar\[delphin\]"):
        read(tmp_path)


@pytest.mark.parametrize(("name", "size"), [("zhong", 88), ("indra", 54)])
def test_real_profiles(corpora, name, size):
    folder = corpora / "data/delphin" / name / "mrs"
    rows = [line.split("@") for line in (folder / "edge").read_text().splitlines()]
    edges = {(row[1], row[0]): row for row in rows}

    @cache
    def count(parse, edge):
        daughters, alternates = (edges[parse, edge][i].strip("()").split() for i in (8, 10))
        own = math.prod(count(parse, daughter) for daughter in daughters)
        return own + sum(count(parse, alternate) for alternate in alternates)

    sentences = list(read_sentences(folder))
    assert [s.gold.count() for s in sentences if s.gold] == [1] * size
    for sentence in sentences:
        roots = [row[0] for row in rows if (row[1], row[3]) == (sentence.name, "4")]
        assert sentence.forest.count() == sum(count(sentence.name, root) for root in roots)
