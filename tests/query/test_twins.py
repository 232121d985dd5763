"""The matcher against its slow twins: the same nodes, with names and confidences that are right."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from factored_astar.query import Pattern, find, matcher
from factored_astar.query.batches import Annotated, in_batches, of_tree
from factored_astar.query.corpus import ANY_NODE, ROOT, Wording
from factored_astar.query.graphs import arcs_of
from factored_astar.query.search import matches_in
from factored_astar.treebank.reader import parse_tree
from tests.query.semgrex_twin import RandomSemgrex, Word, random_graph
from tests.query.tregex_twin import RandomTregex, random_tree
from tests.query.twins import SURE

randoms = st.randoms(use_true_random=True)
examples = pytest.mark.parametrize("many", [20, pytest.param(400, marks=pytest.mark.slow)])


def span(node):
    if isinstance(node, Word):
        return node.label, node.index - 1, node.index
    start = node.root().leaves().index(node.leaves()[0])
    return node.label, start, start + len(node.leaves())


def spelt(way):
    """What a match shows of its variables."""
    return {
        name: span(value) if name in "ab" else value[1] if name == "e" else value
        for name, value in way.items()
        if name != SURE
    }


def check(pattern, dependencies, sentences, annotated):
    compiled = [Pattern(pattern.text, dependencies=dependencies)]
    expected = [
        (number, node, ways)
        for number, nodes in enumerate(sentences, 1)
        for node in nodes
        if (ways := pattern.ways(node, {SURE: 1.0}))
    ]
    for given_ in (annotated, [own._replace(confidences={}) for own in annotated]):
        found = [m for some in matches_in(in_batches([("", given_)]), compiled, 1) for m in some]
        assert [(m.sentence, m.label, m.start, m.end) for m in found] == [
            (number, *span(node)) for number, node, _ in expected
        ], pattern.text
        for match, (_, _, ways) in zip(found, expected, strict=True):
            named = {name: (n.label, n.start, n.end) for name, n in match.nodes.items()}
            assert named | match.variables in map(spelt, ways), pattern.text
            if given_ is annotated:
                assert match.confidence == max(way[SURE] for way in ways), pattern.text


@examples
def test_tregex(many):
    @settings(max_examples=many)
    @given(randoms)
    def agrees(random):
        trees = [random_tree(random) for _ in range(4)]
        annotated = [
            of_tree(parse_tree(str(tree)), number)._replace(
                confidences={ANY_NODE: [node.confidence for node in tree.nodes()]}
            )
            for number, tree in enumerate(trees, 1)
        ]
        check(RandomTregex(random).pattern(), None, [tree.nodes() for tree in trees], annotated)

    agrees()


def annotated_graph(words, number, enhanced):
    rows = []
    for word in words:
        arcs = [("0", "root")] * word.is_root + [(str(a.index), name) for a, name, _ in word.arcs]
        features = "|".join(map("=".join, word.features.items())) or "_"
        deps = "|".join(map(":".join, arcs))
        rows.append(
            (str(word.index), word.label, "_", "_", word.tag, features, *arcs[0], deps, "_")
        )
    wording, confidences = Wording([w.label for w in words]), {ROOT: [w.confidence for w in words]}
    return Annotated(number, (rows, arcs_of(rows, enhanced)), wording, confidences)


@examples
def test_semgrex(many):
    @settings(max_examples=many)
    @given(randoms, st.booleans())
    def agrees(random, enhanced):
        graphs = [random_graph(random, enhanced) for _ in range(8)]
        annotated = [annotated_graph(words, n, enhanced) for n, words in enumerate(graphs, 1)]
        check(RandomSemgrex(random).pattern(), "enhanced" if enhanced else "ud", graphs, annotated)

    agrees()


@settings(max_examples=20)
@given(randoms)
def test_a_file_read_straight_into_arrays_is_as_its_trees_are(tmp_path_factory, random):
    trees = [str(random_tree(random)) for _ in range(5)]
    path = tmp_path_factory.getbasetemp() / "random.mrg"
    path.write_text("\n".join(trees).replace(" (", random.choice([" (", "(", "\n  ("])))
    pattern = "__ ?> __=parent ?$+ __=sister ?<# __=head ?<<<-1 __=last"
    assert [m.to_json() | {"document": ""} for m in find(pattern, path)] == [
        m.to_json() for m in find(pattern, trees)
    ]


def test_a_batch_that_takes_too_many_steps_is_searched_in_parts(monkeypatch):
    trees = [f"(S (NP (NN a) (NN b{number})) (VP (VB c) (NN a)))" for number in range(100)]
    pattern = "NN < (__=word .. (~word > (NN=other > __)))"
    whole = list(find(pattern, trees))
    monkeypatch.setattr(matcher, "MAX_STEPS", 300)
    assert list(find(pattern, trees)) == whole and len(whole) == 100
