import math
import pickle
import re
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nltk import CFG, ChartParser, FeatureChartParser, Nonterminal, Tree, induce_pcfg
from nltk.grammar import FeatureGrammar

from factored_astar import InputError, InputWarning, LimitError
from factored_astar._files import bundled
from factored_astar.forest import Grammar, read_sentences
from factored_astar.forest.features.templates import Templates
from factored_astar.forest.formats.gold import grammar_records
from factored_astar.forest.formats.record import Tools
from tests.forest.brute_force import seeds

TELESCOPE = bundled("grammars/telescope.fcfg")


def random_grammar(rng, featured):
    """Cycle-free: only C is ever empty, and it stands only beside something that is not."""

    def category(name):
        values = ["x", "y", "?p", "?q", "[H=?r]", "[H=x]", "[I=y]"]
        pairs = [f"{a}={rng.choice(values)}" for a in "FG" if rng.random() < 0.5]
        slash = rng.choice(["", "", "", "", "/A", "/?s"])
        return f"{name}[{', '.join(pairs)}]{slash}" if featured else name

    def symbols(choices, length):
        return [s if "'" in s else category(s) for s in rng.choice(choices, length).tolist()]

    rules = ["S -> " + category("A") for _ in range(2)]
    rules += [f"{category(rng.choice(['A', 'B']))} -> '{word}'" for word in "aabb"]
    rules += [f"{category('A')} -> {category('B')}", f"{category('C')} ->"]
    for _ in range(6):
        daughters = symbols(["A", "A", "B", "'a'"], rng.integers(2, 4))
        if rng.random() < 0.3:
            daughters.insert(rng.integers(3), category("C"))
        rules.append(f"{category(rng.choice(['A', 'A', 'B']))} -> {' '.join(daughters)}")
    return "\n".join(rules)


def parses(sentence, **options):
    return [sentence.show(parse, **options) for parse in sentence.forest.k_best(10_000)]


def skeleton(tree):
    if isinstance(tree, str):
        return tree
    label = tree.label() if isinstance(tree.label(), str) else repr(tree.label())[0]
    return f"({' '.join([label, *map(skeleton, tree)])})"


@given(seeds)
def test_context_free_parses_are_nltks(seed):
    rng = np.random.default_rng(seed)
    text, words = random_grammar(rng, False), rng.choice(["a", "b"], rng.integers(1, 5)).tolist()
    expected = Counter(map(skeleton, ChartParser(CFG.fromstring(text)).parse(words)))
    assert Counter(parses(Grammar(text).parse(words))) == expected
    assert Grammar(text).count(words) == expected.total()


@given(seeds)
def test_unification_parses_are_nltks(seed):
    rng = np.random.default_rng(seed)
    text, words = random_grammar(rng, True), rng.choice(["a", "b"], rng.integers(1, 4)).tolist()
    expected = Counter(
        map(skeleton, FeatureChartParser(FeatureGrammar.fromstring(text)).parse(words))
    )
    found = [re.sub(r"/\S+?(?=[ )])", "", tree) for tree in parses(Grammar(text).parse(words))]
    assert Counter(found) == expected


def test_rules_that_become_the_same_count_once():
    text = "NP[NUM=?n] -> N[NUM=?n]\nNP[NUM=pl] -> N[NUM=pl]\nN[NUM=pl] -> 'dogs' | 'dogs'"
    assert Grammar("% start NP\n" + text).count("dogs") == 1


@pytest.mark.parametrize(
    ("text", "words", "root"),
    [
        (
            r"""% start S
            S[SEM=<?s(?v)>] -> NP[SEM=?s] V[SEM=?v]
            NP[SEM=<\P.P(kim)>] -> 'Kim'
            V[SEM=<\x.walk(x)>] -> 'walks'""",
            "Kim walks",
            "(S[SEM=<walk(kim)>]",
        ),
        (
            """S -> T[Q=(x, y, x)]
            T[Q=(?a + ?b)] -> T[Q=?a] W[Q=?b]
            T[Q=?a] -> W[Q=?a]
            W[Q=x] -> 'x'
            W[Q=y] -> 'y'""",
            "x y x",
            "(S (T[Q=(x, y, x)]",
        ),
        (
            """S -> A[F=[N=1], G=?g] B[F=?g]
            A[F=(1)[], G->(1)] -> 'a'
            B[F=[N=1]] -> 'b'
            B[F=[N=2]] -> 'b'
            """,
            "a b",
            "(S ",
        ),
        (
            "S -> A[L=[?x, ?x]]\nA[L=[1, 1]] -> 'a'\nA[L=[1, 2]] -> 'a'\nA[L=[1]] -> 'a'",
            "a",
            "(S (A[L=[1, 1]]",
        ),
        ("S -> A [0.5] | 'b' [0.5]\nA -> 'a' [1.0]", "a", "(S (A a))"),
    ],
)
def test_semantics_reentrancy_lists_and_probabilities(text, words, root):
    (only,) = parses(Grammar(text).parse(words), attributes=True)
    assert only.startswith(root)


def test_counting_does_not_unpack():
    assert Grammar("S -> S S | 'a'").count(["a"] * 41) == math.comb(80, 40) // 41


def test_too_many_local_trees_are_refused_before_they_are_listed():
    with pytest.raises(LimitError, match="local trees"):
        Grammar("S -> S S S S S S | 'a' | 'a' 'a'").parse(["a"] * 40)


def test_an_unknown_word_has_no_parse():
    with pytest.warns(InputWarning, match="unknown word 'b'"):
        assert Grammar("S -> 'a'").count("a b") == 0


def test_a_cycle_matters_only_where_a_parse_meets_it():
    grammar = Grammar("S -> A | 'a' 'b'\nA -> B | 'a'\nB -> A")
    assert grammar.count("a b") == 1
    with pytest.raises(InputError, match=r"cyclic.* A -> B -> A over 'a'"):
        grammar.count("a")


@pytest.mark.parametrize("value", ["[G=?x]", "(?x + ?x)"])
def test_categories_that_grow_for_ever_are_refused(value):
    with pytest.raises(LimitError, match="ever larger"):
        Grammar(f"A[F={value}] -> A[F=?x]\nA[F=x] -> 'a'").count("a")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("S -> A\n\nA = 'a'", "line 3: cannot read this rule: Expected an arrow"),
        ("S -> A\nA[F=1 -> 'a'", "line 2: cannot read this rule: Expected comma"),
        ("# nothing", "no rules"),
        ("S -> A [1e-05]\nA -> 'a' [2]", "line 2: .*greater than 1"),
        ("S -> A\nA -> B, B\nB -> 'b'", "line 2: .*'B,' is not in quotes, and has no rule"),
        ("S -> 'a' # a remark", "line 1: .*'#' is not in quotes"),
        ("S -> 'a'\nS -> 'b' \\\n", "line 2: the last rule is cut off"),
    ],
)
def test_a_bad_grammar_is_reported_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        Grammar(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("S -> 'c' [1e-05] | 'd' [0.99999]", "c"),
        ("S -> S@$@N\nS@$@N -> 'a'", "a"),
        (r"S -> 'Bo\'s' | 'Al\'s'", "Al's"),
        (r"S -> '\' '1\/2' '\'", "\\ 1\\/2 \\"),
        ("S -> 'a' \\\n 'b'\n# C:\\", "a b"),
        ("S -> '\u095bरा'", "\u095bरा"),
        ("S -> 'cafe\u0301'", "café"),
        ("S -> 'café'", "cafe\u0301"),
        ("S -> A[F=?x]\nS -> A[F=?y]\nA -> 'a'", "a"),
    ],
)
def test_notation(text, words):
    assert Grammar(text).count(words) == Grammar(text).parse(words.split()).forest.count() == 1


def test_a_treebanks_grammar_is_read_as_nltk_prints_it():
    tree = Tree.fromstring("(S (`` ``) (NP (PRP$ my) (# #) (-LRB- -LRB-)) ('' '') (. ?))")
    tree.chomsky_normal_form(vertMarkov=1)
    grammar = Grammar(str(induce_pcfg(Nonterminal("S"), tree.productions())))
    assert parses(grammar.parse(tree.leaves())) == [tree.pformat(margin=999)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("S -> 'a'\nS -> 'b' | ''", "line 2: '' matches no word"),
        ("%start T\nS -> 'a'", "line 1: the start symbol T has no rule"),
        ("%start T\nS[F=1] -> 'a'", "line 1: the start symbol T has no rule"),
    ],
)
def test_what_can_never_match_gets_one_warning(text, message):
    with pytest.warns(InputWarning, match=message) as caught:
        pickle.loads(pickle.dumps(Grammar(text)))
    assert len(caught) == 1


def test_built_in_and_users_features():
    def length(tree):
        return {"words": tree.mother.end - tree.mother.start} if tree.rule.startswith("S") else None

    kinds = ["rules", "attributes", "attachment", "branching", length]
    sentence = Grammar.load(TELESCOPE).parse("Kim saw dogs with Sandy", features=kinds)
    forest = sentence.forest
    high = forest.best({"attachment:adjunct PP in VP": 1})
    assert sentence.show(high).startswith("(S (NP Kim) (VP (VP (V saw)")
    values = dict(
        zip(forest.feature_names, forest.features[list(high.edges)].sum(axis=0), strict=True)
    )
    assert values.items() >= {
        ("rules:VP[NUM=?n] -> VP[NUM=?n] PP", 1),
        ("rules:NP -> NP PP", 0),
        ("attributes:NP NUM=sg", 2),
        ("attachment:adjunct to 2-3 words", 1),
        ("branching:not right-branching", 1),
        ("length:words", 5),
    }


def read_trees(tmp_path, text, grammar=None):
    (path := tmp_path / "gold.trees").write_text(text)
    return list(read_sentences(path, grammar=grammar or Grammar.load(TELESCOPE)))


def test_each_printed_parse_reads_back_as_that_gold_parse(tmp_path):
    words = "Kim and the sheep saw the sheep of Sandy"
    ours = parses(Grammar.load(TELESCOPE).parse(words), attributes=True)
    theirs = FeatureChartParser(FeatureGrammar.fromstring(TELESCOPE.read_text())).parse(
        words.split()
    )
    for printed in (ours, [str(tree) for tree in theirs]):
        sentences = read_trees(tmp_path, "\n".join(printed))
        assert [s.gold.count() for s in sentences] == [1] * 8


@pytest.mark.parametrize(
    "value",
    [
        """('SELECT x', WHERE, 'c="china"')""",
        "('None', None, '1', 1, '', 'a[]', 'x\\n', '?x', 'é')",
        "{'a b', c}",
        "{/}",
        "()",
        "NP[]",
        "VP[]/NP",
        "[NP[], [F=PP[]]]",
        "['a)', 'b[]']",
        "'a[]'",
        r"<\x.all y.(P(x) -> Q(y))>",
        "<DRS([x],[dog(x), -DRS([],[bark(x)])])>",
    ],
)
def test_a_parse_with_any_kind_of_value_reads_back(tmp_path, value):
    grammar = Grammar(f"% start S\nS[V=?v] -> A[V=?v]\nA[V={value}] -> 'a'\nA[V=other] -> 'a'")
    printed = parses(grammar.parse("a"), attributes=True)
    golds = [s.gold.count() for s in read_trees(tmp_path, "\n".join(printed), grammar)]
    assert len(set(printed)) == 2 and golds == [1, 1]


@given(seeds, st.booleans())
def test_every_printed_parse_reads_back(seed, featured):
    rng = np.random.default_rng(seed)
    grammar = Grammar(random_grammar(rng, featured))
    sentence = grammar.parse(rng.choice(["a", "b"], rng.integers(1, 4)).tolist(), features=[])
    for parse in sentence.forest.k_best(3):
        printed = sentence.show(parse, attributes=True)
        (record,) = grammar_records([printed], "test")
        gold = record.make(Tools(grammar, Templates([]))).gold
        wanted = [sentence.forest.labels[edge] for edge in parse.edges]
        assert wanted in [[gold.labels[edge] for edge in one.edges] for one in gold.k_best(10_000)]


AGREEMENT = """S -> NP[NUM=?n] V[NUM=?n]
NP[NUM=?n] -> Det[NUM=?n] N[NUM=?n]
Det[NUM=?n] -> 'the'
N[NUM=?n] -> 'sheep'
V[NUM=sg] -> 'slept'
V[NUM=pl] -> 'slept'"""


def test_a_variable_that_agreement_fixes_is_written_as_its_value(tmp_path):
    grammar = Grammar(AGREEMENT)
    tree = "(S (NP[NUM={0!r}] (Det[NUM={0!r}] the) (N[NUM={0!r}] sheep)) (V[NUM={0!r}] slept))"
    printed = parses(grammar.parse("the sheep slept"), attributes=True)
    assert sorted(printed) == [tree.format("pl"), tree.format("sg")]
    (sentence,) = read_trees(tmp_path, "(S (NP (Det[NUM=pl] the) (N sheep)) (V slept))", grammar)
    (gold,) = sentence.gold.k_best(9)
    assert sentence.gold.labels[gold.edges[-1]].mother.attributes == {"NUM": "pl"}
    with pytest.warns(InputWarning, match="not in the forest"):
        read_trees(tmp_path, "(S (NP (Det[NUM=pl] the) (N[NUM=sg] sheep)) (V slept))", grammar)


@pytest.mark.parametrize(
    ("text", "tree"),
    [
        ("%start S[F=x]\nS[F=?f] -> A[F=?f]\nA[F=?f] -> 'a'", "(S[F='x'] (A[F='x'] a))"),
        ("S -> A/B[F=x]\nA[G=y]/?gap -> 'a'", "(S (A[G='y']/B a))"),
        (
            "S -> A[F=<kim>]\nA[F=?f, G=?g] -> B[F=?f, G=?g]\nB[F=?f, G=<see(?f)>] -> 'a'",
            "(S (A[F=<kim>, G=<see(kim)>] (B[F=<kim>, G=<see(kim)>] a)))",
        ),
    ],
)
def test_values_are_passed_down(tmp_path, text, tree):
    assert parses(Grammar(text).parse("a"), attributes=True) == [tree]
    assert read_trees(tmp_path, tree, Grammar(text))[0].gold


def test_discourse_representations_are_merged():
    grammar = Grammar(r"""% start S
        S[SEM=<?s(?v)>] -> NP[SEM=?s] V[SEM=?v]
        NP[SEM=<\P.(DRS([x],[dog(x)]) + P(x))>] -> 'one'
        V[SEM=<\x.DRS([],[bark(x)])>] -> 'barks'""")
    (only,) = parses(grammar.parse("one barks"), attributes=True)
    assert only.startswith("(S[SEM=<([x],[dog(x), bark(x)])>]")


def test_a_gold_tree_may_name_its_bound_variables_otherwise(tmp_path):
    grammar = Grammar(r"""% start S
        S[SEM=<\x.exists y.see(x,y)>] -> 'sees'
        S[SEM=<\x.exists y.see(y,x)>] -> 'sees'""")
    (sentence,) = read_trees(tmp_path, r"(S[SEM=<\z1.exists z2.see(z2,z1)>] sees)", grammar)
    assert sentence.gold.count() == 1
    (gold,) = sentence.gold.k_best(1)
    assert "see(y,x)" in sentence.gold.labels[gold.edges[1]].mother.attributes["SEM"]


def test_a_gold_tree_without_attributes_matches_every_parse_of_its_shape(tmp_path):
    (sentence,) = read_trees(tmp_path, "(ROOT (S (NP (Det the) (N sheep)) (VP (V slept))))")
    assert sentence.gold.count() == 2


def test_brackets_as_words(tmp_path):
    (sentence,) = read_trees(tmp_path, "(S -LRB- a -RRB-)", Grammar("S -> '(' 'a' ')'"))
    assert sentence.gold and parses(sentence) == ["(S -LRB- a -RRB-)"]


def test_a_missing_gold_parse_is_explained(tmp_path):
    message = r"gold.trees:2: the gold parse is not in the forest: no parse has VP over 'slept'"
    with pytest.warns(InputWarning, match=message):
        (sentence,) = read_trees(tmp_path, "\n(S (NP Kim) (VP slept))")
    assert sentence.gold is None and sentence.forest.count() == 1


@pytest.mark.filterwarnings("ignore::factored_astar.InputWarning")
@pytest.mark.parametrize(
    ("name", "size"), [("atis.cfg", 98), ("commandtalk.cfg", 162), ("alvey.fcfg", 129)]
)
def test_published_counts(run, corpora, name, size):
    folder = corpora / "data/grammars"
    lines = (folder / f"{name.split('.')[0]}_sentences.txt").read_text("latin-1").splitlines()
    rows = [line.split(":", 1) for line in lines if line[:1].isdigit()][:size]
    result = run("forest", "count", folder / name, stdin="\n".join(words for _, words in rows))
    assert len(rows) == size and result.stdout.split() == [count.strip() for count, _ in rows]
