"""The constraints against the official validator, and which of them a treebank gives a model."""

import re
import subprocess
import sys

import numpy as np
import pytest

from factored_astar.ud.constraints import Constraints, obeyed_by
from factored_astar.ud.labels import Labels
from factored_astar.ud.tags import Tag
from tests.ud.test_decoder import all_trees
from tests.ud.test_search import RULES
from tests.ud.trees import tree

TAGS = [
    Tag(upos, "_", "_")
    for upos in ("NOUN", "PROPN", "VERB", "AUX", "DET", "ADV", "ADP", "CCONJ", "PUNCT", "X")
] + [Tag("PART", "_", "Polarity=Neg"), Tag("DET", "_", "Poss=Yes"), Tag("ADJ", "_", "ExtPos=ADP")]
RELATIONS = [
    *("nsubj", "nsubj:outer", "csubj", "obj", "obl", "nmod", "conj", "fixed", "det", "nummod"),
    *("advmod", "expl", "aux", "cop", "case", "mark", "cc", "clf", "punct", "dep", "root"),
]


def random_trees(constraints, count):
    """Most words get a label that is valid in itself, so that the other constraints decide."""
    random, alone = np.random.default_rng(0), np.zeros(1, np.int64)
    labels = [(tag, relation) for tag in range(len(TAGS)) for relation in range(len(RELATIONS) - 1)]
    sound = [
        (tag, relation)
        for tag, relation in labels
        if not constraints.broken(alone, constraints.groups[[tag]], alone + relation)
    ]
    crossing = [(0, RELATIONS.index("dep"))] * 2 + [(8, RELATIONS.index("punct"))]
    for number in range(count):
        pool, length = [(labels, 2), (sound, 3), (sound, 4), (crossing, 5)][number % 4]
        heads = random.choice(all_trees(length))
        tags, relations = random.choice(pool, length).T.copy()
        relations[heads == np.arange(length)] = len(RELATIONS) - 1
        yield heads, tags, relations


@pytest.mark.slow
def test_a_tree_is_valid_if_the_official_validator_says_so(tmp_path):
    constraints, lines = Constraints(RULES, TAGS, RELATIONS), []
    trees = list(random_trees(constraints, 1200))
    starts = np.cumsum([0] + [len(heads) for heads, _, _ in trees])
    heads, tags, relations = map(np.concatenate, zip(*trees, strict=True))
    valid = constraints.are_valid(starts, heads, constraints.groups[tags], relations)
    invalid = set(np.flatnonzero(~valid).tolist())
    for number, (heads, tags, relations) in enumerate(trees):
        lines += [f"# sent_id = {number}", "# text =" + " w" * len(heads)]
        for word, (head, tag, relation) in enumerate(zip(heads, tags, relations, strict=True)):
            row = word + 1, "w", "w", *TAGS[tag], (head + 1) * (head != word), RELATIONS[relation]
            lines.append("\t".join(map(str, row)) + "\t_\t_")
        lines.append("")
    (path := tmp_path / "trees.conllu").write_text("\n".join(lines) + "\n")
    validator = [sys.executable, "-c", "import sys, udtools.cli as c; sys.exit(c.main())"]
    options = ["--lang", "ud", "--level", "3", "--max-err", "0"]
    report = subprocess.run([*validator, *options, path], capture_output=True, text=True).stderr
    assert invalid == set(map(int, re.findall(r"Sent (\d+)[^\]]*\]: \[L\d (?!WARNING)", report)))
    assert 300 < len(invalid) < 900


@pytest.mark.parametrize(
    ("words", "broken"),
    [
        ("we/PRON/2/nsubj go/VERB/0/root", set()),
        ("we/PRON/3/nsubj all/PRON/3/nsubj go/VERB/0/root", {"too-many-subjects"}),
        ("cats/NOUN/2/conj dogs/NOUN/0/root", {"right-to-left"}),
        ("a/X/0/root/Typo=Yes b/X/1/goeswith c/X/1/goeswith", set()),
        ("a/X/0/root/Typo=Yes b/X/1/dep c/X/1/goeswith", {"goeswith-gap"}),
        ("a/X/0/root b/NOUN/1/goeswith", {"goeswith-missing-typo", "goeswith-upos-feats"}),
    ],
)
def test_a_model_keeps_the_constraints_that_its_treebank_obeys(words, broken):
    assert set(RULES) - set(obeyed_by([tree(words)])) == broken


def test_a_rare_slip_does_not_cost_a_constraint():
    slip, sound = tree("a/NOUN/2/conj b/NOUN/0/root"), tree("a/NOUN/0/root")
    assert "right-to-left" in obeyed_by([slip] + [sound] * 1000)
    assert "right-to-left" not in obeyed_by([slip] + [sound] * 100)


def test_going_on_from_a_model_drops_what_the_new_treebank_breaks():
    labels = Labels.learn([tree("a/NOUN/0/root b/NOUN/1/conj")])
    later = labels.including([tree("a/NOUN/2/conj b/NOUN/0/root")])
    before, after = (set(own.guidelines.constraints.rules) for own in (labels, later))
    assert before - after == {"right-to-left"}
