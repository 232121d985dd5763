import gzip
import pickle

import nltk
import pytest

from factored_astar import InputError, InputWarning
from factored_astar.treebank.prepare import prepare
from factored_astar.treebank.reader import as_tree, parse_tree, read_treebank

RAW = """\
*x* a header *x*
( (S (NP-SBJ-1 (PRP We))
     (VP (VBD tried)
         (S (NP-SBJ (-NONE- *-1)) (VP=2 (-LRB- -LRB-) (VB go))))))

((TITLE (NP (NN Café) (CODE <p>))))
"""
CLEAN = [
    "(ROOT (S (NP (PRP We)) (VP (VBD tried) (S (VP (-LRB- -LRB-) (VB go))))))",
    "(ROOT (NP (NN Café)))",
]


def read(*paths):
    return [str(prepare(tree)) for tree in read_treebank(paths)]


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize(
    "content",
    [
        RAW.encode(),
        RAW.encode("utf-8-sig"),
        RAW.encode("utf-16"),
        RAW.encode("cp1252"),
        RAW.replace("\n", "\r\n").encode(),
        RAW.replace("\n", "\r").encode(),
        RAW.replace("é", "e\u0301").encode(),
        gzip.compress(RAW.encode(), mtime=0),
    ],
    ids=["plain", "bom", "utf16", "cp1252", "crlf", "cr", "decomposed", "gzip"],
)
def test_trees_are_read_as_distributed(tmp_path, content):
    (tmp_path / "trees").write_bytes(content)
    assert read(tmp_path / "trees") == CLEAN


def test_a_folder_is_read_in_order_without_its_notes(tmp_path):
    (tmp_path / "b").mkdir()
    for name, text in {"b/2": "(B x)", "a": "(A x)", "README.txt": "Hello", ".hidden": "?"}.items():
        (tmp_path / name).write_text(text)
    assert read(tmp_path) == ["(ROOT (A x))", "(ROOT (B x))"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(S (A x))\n(S (NP (A x))\n(S (A x))\n", "trees:2: this tree lacks a closing bracket"),
        (
            "( (A x))\n( (S (A x)\n  (B y))\n( (A x))\n",
            "trees:2: this tree lacks a closing bracket",
        ),
        ("(S (A x))\n(S (A x (B y)))", r"trees:2: \(A x is followed by a bracket"),
        ("(S (A x))\n(S (A x) y)", "trees:2: the word 'y' has no tag"),
        ("(S (A x y))", "trees:1: the tag A has 2 words"),
        ("Just some text.", "trees:1: text 'Just' outside any tree"),
        ("\n\n", "trees: no trees found"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(tmp_path, text, message):
    (tmp_path / "trees").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "trees")


def test_a_spare_closing_bracket_is_reported_and_passed_over(tmp_path):
    (tmp_path / "trees").write_text("(S (A x)))\n(S (B y))\n")
    with pytest.warns(InputWarning, match="trees:1: ignored a closing bracket"):
        assert len(read(tmp_path / "trees")) == 2


def test_depth_is_no_limit():
    text = "(ROOT " + "(S (A x) " * 1500 + "(A x)" + ")" * 1501
    tree = prepare(parse_tree(text))
    assert str(tree) == str(pickle.loads(pickle.dumps(tree))) == text


def test_a_no_break_space_after_a_tag_loses_no_word():
    tree = parse_tree("(NP\xa0(CD\xa010\xa0000) (NNS\xa0dogs))")
    assert (tree.tags(), tree.words()) == (["CD", "NNS"], ["10\xa0000", "dogs"])


def test_a_few_hyphens_in_our_own_trees_are_not_lemmas():
    assert as_tree("(ROOT (UH so-so) (UH no-no) (UH bye-bye))").words()[2] == "bye-bye"


def test_nltk_trees_convert_both_ways():
    tree = nltk.Tree.fromstring(CLEAN[0])
    assert as_tree(tree).to_nltk() == tree
