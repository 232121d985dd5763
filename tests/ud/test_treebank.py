import pytest

from factored_astar import InputError
from factored_astar.ud.treebank import dependency_trees


def sentence(*heads):
    rows = [f"{n}\tw{n}\tl\tX\t_\t_\t{head}\tdep\t_\t_" for n, head in enumerate(heads, 1)]
    return ["# sent_id = 1", *rows, ""]


def test_multiword_tokens_and_empty_nodes_are_not_words():
    comment, first, *rest = sentence(2, 0)
    lines = [comment, "1-2\tw" + "\t_" * 8, first, "1.1\te" + "\t_" * 8, *rest]
    (tree,) = dependency_trees(lines)
    assert (tree.words, tree.heads, len(tree.block.rows)) == (["w1", "w2"], [2, 0], 4)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (sentence(0, 3, 4, 3), "f:7: the heads form a cycle: 3 -> 4 -> 3"),
        (sentence(1), "f:5: the heads form a cycle: 1 -> 1"),
        (sentence(0, 3), "f:6: HEAD 3 is out of range"),
        (sentence(0, -1), "f:6: HEAD is '-1'"),
        (sentence("_"), "f:5: HEAD is '_'"),
        (sentence(0, 1, 0), "f:7: a second root; the first is on line 5"),
        (["1\tw\tl"], "f:4: expected 10 columns"),
    ],
)
def test_a_fault_is_named_by_file_and_line(lines, message):
    with pytest.raises(InputError, match=message):
        list(dependency_trees(sentence(0) + lines, "f"))
