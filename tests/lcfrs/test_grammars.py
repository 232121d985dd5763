"""Written grammars: the languages that they should have, and forests against enumeration."""

import math
from collections import Counter
from dataclasses import replace
from itertools import product
from random import Random

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from factored_astar import InputError, LimitError
from factored_astar._files import bundled
from factored_astar.lcfrs import Automaton, Grammar, to_export
from factored_astar.lcfrs.formats.discbracket import read_discbracket
from factored_astar.lcfrs.formats.export import read_export
from factored_astar.loglinear import Example, fit_conditional
from tests.lcfrs import enumeration

seeds = st.integers(0, 10**6).map(Random)


def load(name):
    return Grammar.load(bundled(f"grammars/lcfrs/{name}"))


def everything(alphabet, length):
    """A lattice of every string of up to `length` letters."""
    arcs = [(i, i + 1, letter) for i in range(length) for letter in alphabet]
    return Automaton(arcs, range(length + 1))


def language(grammar, alphabet, length):
    chart = grammar.parse(everything(alphabet, length))
    return Counter("".join(derivation.tokens) for derivation in chart.derivations())


def listed(chart):
    return Counter((str(derivation), derivation.score) for derivation in chart.derivations())


def enumerated(rules, lengths):
    try:
        return [found for n in lengths for found in enumeration.derivations(rules, n)]
    except enumeration.TooMany:
        assume(False)


@pytest.mark.parametrize("name", ["abcd.lcfrs", "abcd.tag"])
def test_four_counted_letters(name):
    strings = ["a" * n + "b" * n + "c" * n + "d" * n for n in range(4)]
    assert language(load(name), "abcd", 13) == Counter(strings)
    assert load(name).parse(list("aabbcdcd")).count() == 0


def test_four_counted_letters_nest():
    (derivation,) = load("abcd.lcfrs").parse(list("aabbccdd")).derivations()
    assert str(derivation.tree()) == "(ROOT (S (A 0=a (A 1=a 2=b 5=c 6=d) 3=b 4=c 7=d)))"


def test_copy_language():
    halves = ["".join(half) for n in range(4) for half in product("ab", repeat=n)]
    assert language(load("copy.lcfrs"), "ab", 7) == Counter(half * 2 for half in halves)
    (derivation,) = load("copy.lcfrs").parse("a b a b").derivations()
    assert str(derivation) == "(S <a b a b> (Twice <a b, a b> (Twice <b, b> (Twice <ε, ε>))))"


def test_dutch_dependencies_cross():
    grammar = load("dutch.lcfrs")
    sentence = "dat Jan Piet Marie de kinderen zag helpen leren zwemmen"
    (derivation,) = grammar.parse(sentence).derivations()
    verb_phrases = [places for label, places in derivation.tree().phrases() if label == "VP"]
    # zwemmen; de kinderen ... leren zwemmen; Marie de kinderen ... helpen leren zwemmen
    assert verb_phrases == [(9,), (4, 5, 8, 9), (3, 4, 5, 7, 8, 9)]
    assert derivation.score == -1.5
    assert grammar.parse("dat Jan Piet Marie zwemmen helpen zag").count() == 0
    assert grammar.parse("dat Jan Piet zag helpen zwemmen").count() == 0


@given(seeds)
def test_forests_equal_enumeration(random):
    rules = enumeration.random_rules(random)
    expected = enumerated(rules, range(5))
    grammar = Grammar.from_text(enumeration.notation(rules))
    strings = sorted({string for string, _, _ in expected} | {"", "ab", "bab"})
    for string in random.sample(strings, min(len(strings), 4)):
        wanted = Counter((text, score) for s, text, score in expected if s == string)
        try:
            chart = grammar.parse(list(string), max_edges=30_000)
        except LimitError:
            assume(False)
        assert listed(chart) == wanted
        for derivation in chart.derivations(3):
            assert derivation.tree().tokens == tuple(string)
        assert chart.count() == wanted.total()


@given(seeds)
def test_a_lattice_has_the_derivations_of_its_paths(random):
    rules = enumeration.random_rules(random)
    expected = enumerated(rules, range(4))
    possible = [(i, j, word) for j in range(4) for i in range(j) for word in "ab"]
    arcs = [(*arc, random.randint(0, 4) / 2) for arc in random.sample(possible, 7)]
    finals = {3: 0.5, random.randint(0, 2): 0.0}
    paths = [(0, "", 0.0)]
    for state, string, cost in paths:
        paths += [(j, string + word, cost + c) for i, j, word, c in arcs if i == state]
    wanted = Counter(
        (text, score - cost - finals[state])
        for state, path, cost in paths
        for string, text, score in expected
        if state in finals and string == path
    )
    grammar, lattice = Grammar.from_text(enumeration.notation(rules)), Automaton(arcs, finals)
    try:
        assert listed(grammar.parse(lattice, max_edges=20_000)) == wanted
    except LimitError:
        assume(False)


@pytest.mark.parametrize(
    ("name", "sentence"),
    [
        ("dutch.lcfrs", "dat Jan Piet Marie zag helpen zwemmen"),
        ("english.tag", "Kim really likes winters in Oslo in winters"),
    ],
)
def test_binarisation_keeps_derivations(name, sentence):
    grammar = load(name)
    binary, chart = grammar.binarised(), grammar.parse(sentence)
    assert max(line.partition("->")[2].count("(") for line in str(binary).split("\n")) == 2
    assert listed(binary.parse(sentence)) == listed(chart)
    reread = Grammar.from_text(str(binary)).parse(sentence).derivations()
    assert [d.score for d in reread] == [d.score for d in chart.derivations()] != []


@given(seeds)
def test_a_grammar_and_its_trees_read_back(random):
    grammar = Grammar.from_text(enumeration.notation(enumeration.random_rules(random)))
    assert str(Grammar.from_text(str(grammar))) == str(grammar)
    for derivation in grammar.parse(everything("ab", 3)).derivations(5):
        if (tree := derivation.tree()).tokens:
            assert list(read_discbracket([str(tree)], "test")) == [tree]
            untagged = replace(tree, tags=tuple(tag or "--" for tag in tree.tags))
            assert list(read_export(to_export(tree).split("\n"), "test")) == [untagged]


def test_binarisation_keeps_a_context_free_grammar_context_free():
    grammar = Grammar.from_text('S(w "a" x y "b" z) -> A(y) A(w) A(z) A(x)\nA("c")')
    assert "," not in str(grammar.binarised())


def test_intersection_with_a_cyclic_automaton():
    odd = Automaton([(0, 1, "a"), (1, 0, "a"), (0, 0, "b"), (1, 1, "b", 2)], [1])
    assert language(load("copy.lcfrs").intersect(odd), "ab", 6) == Counter()
    ends_in_b = Automaton([(0, 0, "a", 1), (0, 0, "b"), (0, 1, "b")], [1])
    both = load("copy.lcfrs").intersect(ends_in_b)
    for grammar in (both, Grammar.from_text(str(both))):
        assert language(grammar, "ab", 5) == Counter(["bb", "abab", "bbbb"])
        assert grammar.parse("a b a b").derivations()[0].score == -2
    assert str(both.parse("b b").derivations()[0].tree()) == "(ROOT (S (Twice 0=b 1=b)))"
    with pytest.raises(InputError, match="infinitely many"):
        load("copy.lcfrs").parse(ends_in_b)


def test_empty_arcs():
    arcs = [("s", 1, None, 1), (1, "s", None), (1, 2, "a"), (2, 3, "a"), (3, 4, None, 0.5)]
    chart = load("copy.lcfrs").parse(Automaton(arcs, [4], start="s"))
    assert [(d.tokens, d.score) for d in chart.derivations()] == [(("a", "a"), -1.5)]
    with pytest.raises(InputError, match="negative"):
        Automaton([(0, 1, None, -1), (1, 0, None)], [1])


def test_tag_derived_trees():
    (derivation,) = load("abcd.tag").parse(list("aabbccdd")).derivations()
    assert str(derivation.tree()) == "(ROOT (S 0=a (S 1=a (S 2=b (S 3=b 4=c) 5=c) 6=d) 7=d))"
    (derivation,) = load("english.tag").parse("who Sandy thinks Kim likes").derivations()
    assert str(derivation.tree()) == (
        "(ROOT (S (NP 0=who) (S (NP 1=Sandy) (VP (V 2=thinks) (S (NP 3=Kim) (VP (V 4=likes)))))))"
    )


@pytest.mark.parametrize(
    ("constraint", "strings"),
    [
        ("", ["x", "lx", "xr"]),
        ("@NA", ["x"]),
        ("@OA", ["lx", "xr"]),
        ("@SA=left", ["x", "lx"]),
        ("@OA=right", ["xr"]),
        ("@OA=left|right", ["lx", "xr"]),
    ],
)
def test_adjunction_constraints(constraint, strings):
    trees = f'x: (S{constraint}\n "x")\nleft: (S@NA "l" S*)\nright: (S@NA S* "r")'
    assert language(Grammar.from_text("%formalism tag\n" + trees), "lxr", 3) == Counter(strings)


def test_range_concatenation_copies():
    grammar = load("powers.rcg")
    counts = [grammar.parse(["a"] * n).count() for n in range(18)]
    assert counts == [n in (1, 2, 4, 8, 16) for n in range(18)]


def test_range_concatenation_intersects_and_erases():
    grammar = Grammar.from_text(
        """%formalism rcg
        S(x) -> Has(x) Ends(x)  [both]
        Has(x "a" y)
        Ends(x y) -> Pair(y)
        Pair(x y) -> B(x) Any(x y)
        B("b")
        Any("b" "b")"""
    )
    for letters in (p for n in range(5) for p in product("ab", repeat=n)):
        wanted = letters.count("a") if letters[-2:] == ("b", "b") else 0
        assert grammar.parse(letters).count() == wanted
    chart = grammar.parse("a b b")
    assert chart.forest.expected_features().tolist() == [1]
    for refused in (chart.derivations()[0].tree, lambda: grammar.parse(everything("a", 1))):
        with pytest.raises(InputError, match=r"range.concatenation"):
            refused()


def test_the_estimators_train_a_written_grammar():
    chart = load("english.tag").parse("Kim likes winters in Oslo")
    noun, verb = chart.derivations()
    examples = [Example(chart.forest, d.edges) for d in (verb, verb, verb, noun)]
    model = fit_conditional(examples, sigma=float("inf"))
    weights = dict(zip(model.feature_names, model.weights, strict=True))
    assert math.exp(weights["verb_attachment"]) == pytest.approx(3, rel=1e-3)
    assert chart.derivations(1, weights=weights)[0].edges == verb.edges


def test_limits_and_depth():
    grammar = Grammar.from_text('S("a" x) -> S(x)\nS("b")')
    (derivation,) = grammar.parse(["a"] * 1200 + ["b"]).derivations()
    assert str(derivation.tree()).count("(S") == str(derivation).count("(S") == 1201
    with pytest.raises(LimitError, match="2,000"):
        grammar.parse(["a"] * 2000)
    ambiguous = Grammar.from_text('S(x y) -> S(x) S(y)\nS("a")')
    with pytest.raises(LimitError, match="100 edges"):
        ambiguous.parse(["a"] * 20, max_edges=100)
    assert ambiguous.parse(["a"] * 20).count() == 1767263190
    with pytest.raises(LimitError, match="smaller k"):
        ambiguous.parse(["a"] * 20).derivations()
