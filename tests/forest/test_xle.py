"""The XLE reader against a reader that shares no code with it and lists every solution."""

import re
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from scipy.special import logsumexp

from factored_astar import InputError, InputWarning
from factored_astar.forest import PackedParses, read_sentences
from factored_astar.forest.formats.choices import ChoiceSpace
from tests.forest.brute_force import seeds

SMALL = """% -*- coding: utf-8 -*-
fstructure('Kim\\'s fish swim.',
	% Properties:
	['statistics'('3 solutions')],
	[choice([A1,A2], 1),
	choice([B1,B2], A2)],
	[define(CV_001, or(A1,B2))],
	[cf(1,eq(attr(var(0),'SUBJ'),var(1))),
	cf(1,eq(attr(var(1),'NUM'),var(2))),
	cf(CV_001,eq(var(2),'pl')),
	cf(B1,eq(var(2),'sg')),
	cf(and(A2,not(B1)),eq(attr(var(0),'TOPIC'),var(1)))],
	[cf(1,subtree(9,'S',8,6)),
	cf(A1,subtree(8,'S',-,5)),
	cf(A2,subtree(8,'S',-,4)),
	cf(A1,subtree(5,'N',-,1)),
	cf(A2,subtree(4,'V',-,1)),
	cf(1,subtree(6,'V',-,2)),
	cf(1,terminal(1,'fish',[1])),
	cf(1,terminal(2,'swim',[2])),
	cf(1,surfaceform(1,'fish',7,11)),
	cf(1,surfaceform(2,'swim',12,16))]).
"""


def solutions(text):
    """Map the alternatives of each solution to its rules and its attributes that hold variables."""

    def test(context):
        source = re.sub(r"\b(or|and|not)\(", r"\1_(", context)
        return compile(re.sub(r"\b([A-Z]\w*)", r"holds('\1')", source), "context", "eval")

    def true(code, chosen):
        names = {"or_": lambda *a: any(a), "and_": lambda *a: all(a), "not_": lambda a: not a}
        names["holds"] = lambda n: n in chosen or (n in defined and true(defined[n], chosen))
        return eval(code, names)

    def facts(pattern):
        return [(test(c), *rest) for c, *rest in re.findall(rf"cf\((.*?),{pattern}", text)]

    defined = {n: test(c) for n, c in re.findall(r"define\((\w+), (.*)\)", text)}
    found = [frozenset()]
    for names, context in re.findall(r"choice\(\[(.*?)\], (.*)\)", text):
        code, ways = test(context), [{name} for name in names.split(",")]
        found = [s | way for s in found for way in (ways if true(code, s) else [set()])]
    attributes = facts(r"eq\(attr\(var\(\d+\),'([^']*)'\),var")
    subtrees = facts(r"subtree\((\d+),'([^']*)',([-\d]+),(\d+)\)")
    words = dict(re.findall(r"terminal\((\d+),'(.*)',\[", text))
    result = {}
    for chosen in found:
        features = Counter(f"attachment:{a}" for code, a in attributes if true(code, chosen))
        tree = {node: rest for code, node, *rest in subtrees if true(code, chosen)}
        for node in tree.keys() - {left for _, left, _ in tree.values()}:
            label, daughters = tree[node][0], []
            while node != "-":
                _, node, last = tree[node]
                daughters.insert(0, repr(words[last]) if last in words else tree[last][0])
            features[f"rules:{label} -> {' '.join(daughters)}"] += 1
        result[chosen] = features
    return result


def check_against_enumeration(path):
    (sentence,) = read_sentences(path)
    forest, expected = sentence.forest, solutions(path.read_text())
    assert forest.count() == len(expected)
    names = sorted(set().union(*expected.values()))
    for seed in range(5):
        weights = dict(zip(names, np.random.default_rng(seed).normal(size=len(names)), strict=True))
        scores = {s: sum(weights[n] * v for n, v in row.items()) for s, row in expected.items()}
        best = forest.best(weights)
        chosen = frozenset(filter(None, forest.assignment(best).values()))
        assert best.score == pytest.approx(scores[chosen]) == max(scores.values())
        assert forest.log_z(weights) == pytest.approx(logsumexp(list(scores.values())))
    return len(expected)


@pytest.mark.filterwarnings("ignore:.*ignored text outside")
@pytest.mark.parametrize(("number", "count"), [(11, 2), (12, 696), (13, 45)])
def test_real_files(corpora, number, count):
    assert check_against_enumeration(corpora / f"data/xle/testdirS{number}.pl") == count


def read(tmp_path, text):
    (path := tmp_path / "small.pl").write_text(text)
    return list(read_sentences(path))


def test_a_small_file(tmp_path):
    (sentence,) = read(tmp_path, SMALL)
    assert check_against_enumeration(tmp_path / "small.pl") == 3
    assert (sentence.text, sentence.gold) == ("Kim's fish swim.", None)
    best = sentence.forest.best({"attributes:NUM=sg": 1})
    assert sentence.show(best) == "[A2,B1] (S (V fish) (V swim))"


def test_selected_choices_are_gold(tmp_path):
    (sentence,) = read(tmp_path, SMALL.replace("[define", "[select(A2, 1), define"))
    assert sentence.gold.count() == 2
    with pytest.warns(InputWarning, match="gold parse is not in the forest: .* A1, B1"):
        read(tmp_path, SMALL.replace("[define", "[select(A1, 1), select(B1, 1), define"))


def test_a_clause_with_too_many_choices_is_refused_unread(tmp_path):
    (path := tmp_path / "in.pl").write_text(f"{SMALL}fstructure({'choice([' * 10_001}\n{SMALL}")
    errors = []
    names = [sentence.name for sentence in read_sentences(path, on_error=errors.append)]
    assert names == [f"{path}:2", f"{path}:25"]
    assert list(map(str, errors)) == [f"{path}:23: there are over 10,000 choices, the limit"]


@pytest.mark.parametrize("footer", ["Design & upkeep, 2021", "XLE's site", "a % fstructure(", "/*"])
def test_a_footer_is_skipped_and_later_clauses_are_read(tmp_path, footer):
    with pytest.warns(InputWarning, match="small.pl:23: ignored text"):
        _, second = read(tmp_path, f"{SMALL}{footer}\n{SMALL}")
    assert second.name.endswith("small.pl:25")


@pytest.mark.parametrize("limit", ["LINES", "CHARACTERS"])
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(f"factored_astar.forest.formats.reading.MAX_XLE_{limit}", 10)
    with pytest.raises(InputError, match=f"small.pl: .*limit of 10 {limit.lower()}"):
        read(tmp_path, SMALL)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("16))]).", "16", "small.pl:2: the file ends inside"),
        ("[B1,B2], A2", "[B1,B2] A2", "small.pl:6: .*unexpected 'A2'"),
        ("[B1,B2], A2", "[B1,B2], Z9", "Z9 is not declared"),
        ("or(A1,B2)", "or(A1,CV_001)", "contains itself"),
        ("'V',-,2", "'V',-,77", "node 77 is used but never defined"),
    ],
)
def test_damage_is_reported(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, SMALL.replace(old, new))


@given(seeds)
def test_exactly_one_case_holds_where_a_context_does(seed):
    rng, packed, names = np.random.default_rng(seed), PackedParses(), ["1"]

    def context(depth):
        if not depth or rng.random() < 0.3:
            return names[rng.integers(len(names))]
        operator = str(rng.choice(["or", "or", "or", "and", "not"]))
        return operator, *(context(depth - 1) for _ in range(1 if operator == "not" else 2))

    def holds(term, chosen):
        if isinstance(term, str):
            return term in chosen
        values = [holds(operand, chosen) for operand in term[1:]]
        return {"or": any(values), "and": all(values), "not": not values[0]}[term[0]]

    space = ChoiceSpace(packed, {})
    for letter in "ABCDE":
        space.declare([letter + "1", letter + "2"], context(1))
        names += [letter + "1", letter + "2"]
    contexts = [context(3) for _ in range(8)]
    for label, term in enumerate(contexts):
        packed.add([case.condition for case in space.cases(term)], label=label)
    forest = packed.eliminate()
    for parse in forest.k_best(100):
        chosen = {"1", *forest.assignment(parse).values()}
        assert forest.fragments(parse) == [i for i, c in enumerate(contexts) if holds(c, chosen)]
