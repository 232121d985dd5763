import gzip
import re

import nltk
import pytest

from factored_astar import InputError, InputWarning
from factored_astar.treebank.files import sort_treebank
from factored_astar.treebank.loading import load_trees
from factored_astar.treebank.normalise import join_label, split_label
from factored_astar.treebank.prepare import prepare
from factored_astar.treebank.reader import as_tree, read_treebank

CORPUS_SEARCH = """\
/* a comment (with brackets
over two lines */
/~* the text (of a hit) *~/
( (CODE <P_1>))
( (IP-MAT (NP-SBJ *con*) (VBD $counted) (NP-OB1 (NUM 0)) (PP (P+D d@) (NP (D @o) (N well-wisher)))
          (CP-THT-1 (C 0) (IP-SUB (NP-SBJ *T*-1) (TO *) (ADV (ADV21 a) (ADV22 gain)))))
  (ID TEST,1.1)) /* after a tree */
"""
ICEPAHC = """\
( (META (CODE <heading>) (NP (N-N Kafli-kafli))) (ID T,.1))
( (IP-MAT (NP-SBJ (N-N Hund$-hundur) (D-N $urinn-hinn)) (VBDI sá-sjá) (, ---)
          (NP-OB1 (NPR-A Efra<dash/>Foss-efrifoss) (NS-A e-mails-e-mail) (NUM-A 0-0))
          (NP-OB2 *pro*-D) (. .-.)) (ID T,.2))
( (CP-QUE (BEPI Ert$-vera) (NP-SBJ (PRO-N $u-þú)) (ADVP (ADV hér-hér))) (ID T,.3))
"""
GREYNIR = r"""( (META (ID-CORPUS 1.1) (ID-LOCAL a.psd,.1) (URL http://example.org/a) (COMMENT ))
  (S0 (S-MAIN (NP-SUBJ (person_nf Jón Jónsson (lemma Jón Jónsson)))
              (grm \() (ao m.a. (lemma m.a.) (exp_abbrev meðal annars)) (grm \)))))
"""
CASES = {
    "CorpusSearch": (
        CORPUS_SEARCH,
        "(IP (VBD counted) (NP (NUM 0)) (PP (P+D do) (NP (N well-wisher)))"
        " (CP (IP (ADV (ADV a) (ADV gain)))))",
    ),
    "IcePaHC": (
        ICEPAHC,
        "(NP (N-N Kafli))",
        "(IP (NP (N-N Hundurinn)) (VBDI sá) (, -)"
        " (NP (NPR-A Efra-Foss) (NS-A e-mails) (NUM-A 0)) (. .))",
        "(CP (BEPI Ertu) (ADVP (ADV hér)))",
    ),
    "Greynir": (GREYNIR, "(S (NP (person_nf Jón_Jónsson)) (grm -LRB-) (ao m.a.) (grm -RRB-))"),
    "SPMRL": (
        "(VROOT (S (NP-SB##_## (NE-NK##lem=A-B|case=nom## Ann)) (###lem=#|_## #) ($.##_## .)))",
        "(S (NP (NE Ann)) (# #) ($. .))",
    ),
    "bracketed words": (
        "(S (NP-SBJ (*)) (VP (VB (makan)) (NP (NN (nasi goreng pedas))) (SBAR (0) (NP (NN ini))))"
        " (NP (NN (Kera)) (CD (0))) (Z (.)))",
        "(S (VP (VB makan) (NP (NN nasi_goreng_pedas)) (SBAR (NP (NN ini))))"
        " (NP (NN Kera) (CD 0)) (Z .))",
    ),
    "Penn": (
        "(S1 (S (NP (N Tôi)) (VP (V là) (NP (N sinh viên) (N (Kera))))))",
        "(S (NP (N Tôi)) (VP (V là) (NP (N sinh_viên) (N Kera))))",
    ),
}
CONLLU = "# sent_id = 1\n1\tGo\tgo\tVERB\t_\t_\t0\troot\t_\t_\n\n"


@pytest.fixture
def load(tmp_path):
    def from_text(text, **options):
        (tmp_path / "trees").write_text(text)
        trees, report = load_trees(tmp_path / "trees", **options)
        return [str(tree).removeprefix("(ROOT ")[:-1] for tree in trees], report

    return from_text


@pytest.mark.parametrize("name", CASES)
def test_each_convention_is_recognised_and_undone(load, tmp_path, name):
    text, *expected = CASES[name]
    trees, report = load(text)
    assert (trees, list(report.conventions)) == (expected, [name])
    streamed = [prepare(tree) for tree in read_treebank([tmp_path / "trees"])]
    assert [str(tree) for tree in streamed if tree.children] == [f"(ROOT {t})" for t in expected]
    assert load("".join(f"(ROOT {tree})\n" for tree in trees))[0] == expected


@pytest.mark.parametrize(
    "tree",
    [
        "(ADJP (JJ well-known))",
        "(INTJ (UH bye-bye) (UH bye-bye))",
        "(NP (JJ well-known) (JJ long-term) (JJ state-run) (NN start-up))",
        "(NP (CD 0) (SYM *) (NN *T*) (NNP US$) ($ $x) (SYM \\) (NN a##b##) (SYM /*) (SYM */))",
        "(S (ID idiom) (META (NN data)) (NN lemma))",
    ],
)
def test_penn_trees_come_to_no_harm(load, tree):
    trees, report = load(f"( {tree})")
    assert (trees, list(report.conventions), report.changes) == ([tree], ["Penn"], {})


def test_strings_and_nltk_trees_follow_the_conventions_too():
    greynir = "( (META (ID-LOCAL a)) (S0 (NP (no Frétt (lemma frétt)))))"
    icelandic = "( (NP (PRO-N Ég-ég)) (ID T,.1))"
    for text, expected in ((greynir, "(NP (no Frétt))"), (icelandic, "(NP (PRO-N Ég))")):
        for item in (text, nltk.Tree.fromstring(text)):
            assert str(load_trees([item])[0][0]) == f"(ROOT {expected})"
            assert str(prepare(as_tree(item))) == f"(ROOT {expected})"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(S (A x) (B y))\n(S (NP the dog) (V left))", "trees:2: the tag NP has 2 words"),
        ("(S (A x))\n/* never closed\n(S (A x))", r"trees:2: this comment lacks its closing \*/"),
        ("(S (A (x)) (B (y)))\n(S (A (x)) (y))", "trees:2: the word 'y' has no tag"),
        (CONLLU, "trees: this is CoNLL-U"),
    ],
)
def test_what_no_convention_explains_is_refused(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_the_trees_before_a_fault_are_read(tmp_path):
    (tmp_path / "trees").write_text("(S (A x))\n(S (A x) y)")
    trees = read_treebank([tmp_path / "trees"])
    assert str(next(trees)) == "(S (A x))"
    with pytest.raises(InputError):
        next(trees)


def test_the_report_accounts_for_every_leaf_and_tree(load):
    _, report = load(ICEPAHC + "( (CODE x) (ID T,.4))")
    assert str(report) == (
        "read 3 trees from 1 file (IcePaHC): 10 tokens, 4 labels, 9 tags\n"
        "  lemmas removed: 12; ID nodes removed: 4; function tags removed: 4;"
        " parts of split words joined: 2;\n"
        "  words under CODE removed: 2; META brackets removed: 1; empty elements removed: 1;\n"
        "  trees without words left out: 1"
    )


def test_function_tags_can_be_kept(load):
    text = "(S-TPC=2 (NP-SBJ-1 (NN-HD a)) (PP-LOC-PRD (IN b)) (ADVP|PRT (-LRB- -LRB-)))"
    trees, report = load(text, keep_functions=True)
    assert trees == ["(S-TPC (NP-SBJ (NN a)) (PP-LOC-PRD (IN b)) (ADVP (-LRB- -LRB-)))"]
    assert report.labels == {"S", "NP", "PP", "ADVP"}
    assert report.functions == {"TPC", "SBJ", "LOC-PRD"}
    for label, parts in {"PP-LOC-PRD": ("PP", "LOC-PRD"), "-LRB-": ("-LRB-", "")}.items():
        assert (split_label(label), join_label(*parts)) == (parts, label)


def test_a_folder_is_sorted_by_content(tmp_path):
    contents = {
        "a.gz": gzip.compress(CONLLU.encode()),
        "b.txt": b"# a note\n(S (A x))",
        "c": b"1\tGo\tgo\tVERB\t_\t_\t0\n",  # damaged, and so for its reader to refuse
        "citation.mrg": b"(S (A y))",
        "Makefile": b"all:\n\techo $(X)\n",
        "README": b"(see the paper)",
        "logo.png": b"\x89PNG\0\0\0\1",
        "raw.txt": b"1 dog barked.\n",
        "run": b"#!/bin/sh\n(cd x; make)\n",
    }
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    with pytest.warns(InputWarning, match="no trees: Makefile, logo.png, raw.txt, run$"):
        found = sort_treebank(tmp_path)
    assert [file.name for file in found.bracketed] == ["b.txt", "citation.mrg"]
    assert [file.name for file in found.conllu] == ["a.gz", "c"]
    report = load_trees(found)[1]
    assert report.trees == 2
    assert str(report).endswith("passed over: Makefile, README, logo.png, raw.txt, run")


def test_a_damaged_treebank_in_a_folder_is_not_passed_over(tmp_path):
    (tmp_path / "a.mrg").write_text("S (A x))")
    with pytest.raises(InputError, match=r"a\.mrg:1: text 'S' outside any tree"):
        load_trees(tmp_path)


def test_icepahc_as_distributed(corpora):
    (file,) = (corpora / "data" / "icelandic" / "dev").iterdir()
    trees, report = load_trees(file)
    assert not [w for tree in trees for w in tree.words() if re.search(r"[$<]|^\*.|^0$|,\.", w)]
    assert not {"ID", "CODE", "META"} & (report.tags | report.labels)
    leaves = re.findall(r"\([^()\s]+\s+[^()\s]+\)", gzip.decompress(file.read_bytes()).decode())
    gone = ("ID nodes", "empty elements", "words under CODE", "parts of split words")
    lost = sum(count for what, count in report.changes.items() if what.startswith(gone))
    assert report.tokens + lost == len(leaves)
