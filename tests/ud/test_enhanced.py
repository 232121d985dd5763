"""Enhanced graphs from basic trees: each kind of enhancement, and validity on any tree."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from udtools.data import Data

from factored_astar.ud.annotation import UniversalDependencies
from factored_astar.ud.enhanced import MAX_SHARED, enhance
from factored_astar.ud.markers import are_english, marked_labels, word_lists

VALIDATOR = Data()
ENGLISH_LABELS = VALIDATOR.get_edeprel_for_language("en")
SHORTHAND = {
    "Rel": ("PRON", "PronType=Rel"),
    "Fin": ("VERB", "VerbForm=Fin"),
    "Imp": ("VERB", "Mood=Imp|VerbForm=Fin"),
    "Inf": ("VERB", "VerbForm=Inf"),
    "Pass": ("VERB", "VerbForm=Part|Voice=Pass"),
}


def deps_of(rows, english=True):
    """Each row has a form, head, relation, kind and lemma."""
    words, heads, deprels, kinds, lemmas = map(list, zip(*rows, strict=True))
    upos, feats = zip(*(SHORTHAND.get(kind, (kind, "_")) for kind in kinds), strict=True)
    ud = UniversalDependencies(upos, upos, feats, lemmas, heads, deprels, 0.0)
    return enhance(words, ud, english)


def changes(sentence, english=True):
    """The words whose DEPS is not their basic arc. A word is form,head,relation[,kind[,lemma]]."""
    rows = []
    for word in sentence.split():
        form, head, deprel, *rest = word.split(",")
        rows.append((form, int(head), deprel, *rest, *("NOUN", form)[len(rest) :]))
    pairs = zip(rows, deps_of(rows, english), strict=True)
    return " ".join(f"{row[0]}={deps}" for row, deps in pairs if deps != f"{row[1]}:{row[2]}")


def cases(table):
    """Pairs of lines: a tree, and what changes in it."""
    lines = [line.strip() for line in table.strip().splitlines()]
    pairs = zip(lines[::2], lines[1::2], strict=True)
    return pytest.mark.parametrize(("tree", "expected"), [(a, b[2:].strip()) for a, b in pairs])


@cases("""
    Sail,0,root From,3,case Oban,1,obl
    -> Oban=1:obl:from
    Sail,0,root out,4,case of,4,case port,1,obl
    -> port=1:obl:out_of
    Late,0,root due,4,case to,2,fixed fog,1,obl
    -> fog=1:obl:due_to
    news,0,root regarding,3,case,VERB,regard tides,1,nmod
    -> tides=1:nmod:regarding
    Pay,0,root based,4,case on,4,case weight,1,obl
    -> weight=1:obl:on
    Wait,0,root if,4,mark in,4,case doubt,1,advcl
    -> doubt=1:advcl:if
    Row,0,root when,3,advmod,ADV told,1,advcl
    -> told=1:advcl:when
    choice,0,root whether,4,mark to,4,mark sail,1,acl
    -> sail=1:acl:whether
    tea,0,root w/,3,case milk,1,nmod @,5,case noon,1,nmod &,7,cc cake,1,conj
    -> milk=1:nmod:with noon=1:nmod:at cake=1:conj:and
    tea,0,root wiht,3,case,ADP,with milk,1,nmod fro,5,case two,1,nmod
    -> milk=1:nmod:with
    Ann,3,nmod:poss 's,1,case boat,0,root hit,3,acl by,6,case waves,4,obl:agent
    ->
    cod,0,root ling,1,conj or,4,cc hake,1,conj and,6,cc chips,1,conj
    -> ling=1:conj:or hake=1:conj:or chips=1:conj:and
""")
def test_markers_extend_labels(tree, expected):
    assert changes(tree) == expected


@cases("""
    Ann,4,nsubj and,3,cc Bo,1,conj row,0,root,Fin
    -> Bo=1:conj:and|4:nsubj
    Go,0,root by,3,case sea,1,obl or,6,cc on,6,case foot,3,conj
    -> sea=1:obl:by foot=1:obl:on|3:conj:or
    We,2,nsubj catch,0,root,Fin and,4,cc sell,2,conj,Fin fish,2,obj
    -> We=2:nsubj|4:nsubj sell=2:conj:and fish=2:obj|4:obj
    We,2,nsubj catch,0,root,Fin fish,2,obj and,5,cc sing,2,conj,Fin
    -> We=2:nsubj|5:nsubj sing=2:conj:and
    We,2,nsubj row,0,root,Fin and,5,cc they,5,nsubj steer,2,conj,Fin
    -> steer=2:conj:and
    We,3,nsubj will,3,aux row,0,root,Inf or,5,cc sail,3,conj,Inf
    -> We=3:nsubj|5:nsubj will=3:aux|5:aux sail=3:conj:or
    It,3,nsubj:pass was,3,aux:pass hit,0,root,Pass and,5,cc sank,3,conj,Fin
    -> It=3:nsubj:pass|5:nsubj sank=3:conj:and
    It,2,nsubj leaks,0,root,Fin so,4,cc bail,2,conj,Imp
    -> bail=2:conj:so
    I,2,nsubj took,0,root,Fin tea,2,obj and,5,cc you,2,conj rum,5,orphan
    -> you=2:conj:and
""")
def test_conjuncts_share_heads_and_dependents(tree, expected):
    assert changes(tree) == expected


@cases("""
    Ann,2,nsubj seems,0,root to,4,mark want,2,xcomp to,6,mark row,4,xcomp
    -> Ann=2:nsubj|4:nsubj:xsubj|6:nsubj:xsubj
    Ann,2,nsubj told,0,root Bo,2,iobj to,5,mark row,2,xcomp
    -> Bo=2:iobj|5:nsubj:xsubj
    Ann,2,nsubj promised,0,root,Fin,promise Bo,2,iobj to,5,mark row,2,xcomp
    -> Ann=2:nsubj|5:nsubj:xsubj
    Ann,2,nsubj wants,0,root it,2,obj painted,2,xcomp,Pass
    -> it=2:obj|4:nsubj:pass:xsubj
    We,2,nsubj made,0,root it,2,expl easy,2,xcomp to,6,mark row,2,csubj
    ->
    Ann,3,nsubj Bo,1,conj keep,0,root rowing,3,xcomp singing,4,conj
    -> Ann=3:nsubj|4:nsubj:xsubj|5:nsubj:xsubj \
Bo=1:conj|3:nsubj|4:nsubj:xsubj|5:nsubj:xsubj singing=3:xcomp|4:conj
""")
def test_controlled_and_raised_subjects(tree, expected):
    assert changes(tree) == expected


@cases("""
    men,0,root who,3,nsubj,Rel like,1,acl:relcl rowing,3,xcomp
    -> men=0:root|3:nsubj|4:nsubj:xsubj who=1:ref
    men,0,root who,3,nsubj,Rel row,1,acl:relcl sing,3,conj women,1,conj
    -> men=0:root|3:nsubj|4:nsubj who=1:ref sing=1:acl:relcl|3:conj
    men,0,root women,1,conj who,4,nsubj,Rel row,1,acl:relcl
    -> men=0:root|4:nsubj women=1:conj|4:nsubj who=1:ref row=1:acl:relcl|2:acl:relcl
    boat,0,root in,3,case which,5,obl,Rel we,5,nsubj sat,1,acl:relcl
    -> boat=0:root|5:obl:in which=1:ref
    man,0,root whose,3,nmod:poss,Rel boat,4,nsubj sank,1,acl:relcl
    -> man=0:root|3:nmod:poss whose=1:ref
    bay,0,root where,4,advmod,ADV we,4,nsubj swam,1,acl:relcl
    -> bay=0:root|4:obl where=1:ref
    It,2,nsubj sank,0,root,Fin which,4,nsubj,Rel hurt,2,advcl:relcl
    -> sank=0:root|4:csubj which=2:ref
    captain,0,root which,1,acl:relcl,Rel she,2,nsubj is,2,cop
    -> which=1:acl:relcl|1:ref she=1:nsubj
""")
def test_antecedents_replace_relative_pronouns(tree, expected):
    assert changes(tree) == expected


@cases("""
    boat,0,root we,3,nsubj built,1,acl:relcl,Fin
    -> boat=0:root|3:obj
    boat,0,root we,3,nsubj hope,1,acl:relcl,Fin to,5,mark buy,3,xcomp,Inf
    -> boat=0:root|5:obj we=3:nsubj|5:nsubj:xsubj
    boat,0,root we,3,nsubj sat,1,acl:relcl,Fin in,3,obl,ADP
    -> boat=0:root|3:obl:in
    day,0,root we,3,nsubj left,1,acl:relcl,Fin
    -> day=0:root|3:obl
    Take,0,root what,1,obj,Rel floats,2,acl:relcl,Fin
    -> what=1:obj|3:nsubj
""")
def test_antecedents_fill_gaps(tree, expected):
    assert changes(tree) == expected


def test_another_language_gets_no_markers_and_no_guessed_gaps():
    tree = "Ann,2,nsubj roei,0,root in,4,case bote,2,obl ons,6,nsubj bou,4,acl:relcl,Fin"
    assert changes(f"{tree} en,8,cc sing,2,conj", english=False) == "Ann=2:nsubj|8:nsubj"
    assert are_english(["in", "on", "of", "wiht"])
    assert not are_english(["in", "op", "van", "met"]) and not are_english([])


def test_the_validator_knows_every_marker():
    assert marked_labels() <= ENGLISH_LABELS
    markers = {label.partition(":")[2] for label in marked_labels()}
    assert set(word_lists()["spellings"].values()) <= markers


ANY_RELATION = sorted(VALIDATOR.get_deprel_for_language("en") - {"root"})
RULE_RELATIONS = ["conj", "xcomp", "acl:relcl", "advcl:relcl", "nsubj", "obj", "obl", "case", "cc"]
FORMS = ["in", "OF", "and", "to", "if", "which", "time", "@", "w/", "wiht", "a|b:c", "É", "_"]


@st.composite
def trees(draw):
    order = draw(st.permutations(range(1, draw(st.integers(1, 14)) + 1)))
    relations = st.sampled_from(RULE_RELATIONS) | st.sampled_from(ANY_RELATION)
    kinds, forms = st.sampled_from([*SHORTHAND, "NOUN", "ADP", "ADV"]), st.sampled_from(FORMS)
    rows = {}
    for place, word in enumerate(order):
        arc = (draw(st.sampled_from(order[:place])), draw(relations)) if place else (0, "root")
        rows[word] = (draw(forms), *arc, draw(kinds), draw(forms))
    return [rows[word] for word in sorted(rows)]


@settings(max_examples=300)
@given(trees(), st.booleans())
def test_any_tree_gives_a_valid_graph(rows, english):
    graph = {}
    for word, (row, deps) in enumerate(zip(rows, deps_of(rows, english), strict=True), 1):
        arcs = [(int(arc.partition(":")[0]), arc.partition(":")[2]) for arc in deps.split("|")]
        assert arcs == sorted(set(arcs))
        for head, label in arcs:
            assert head != word and label in ENGLISH_LABELS and (head == 0) == (label == "root")
        assert row[2] != "goeswith" or arcs == [row[1:3]]
        graph[word] = {head for head, _ in arcs}
    reached = {0}
    for _ in rows:
        reached |= {word for word, heads in graph.items() if heads & reached}
    assert reached == {0, *graph}


@pytest.mark.parametrize("relation", ["conj", "xcomp", "acl:relcl"])
@pytest.mark.parametrize("is_chain", [False, True])
def test_the_graph_of_a_long_sentence_grows_linearly(relation, is_chain):
    half = 1500
    subjects = [("cod", half + 1, "nsubj")] + [("ling", 1, "conj")] * (half - 1)
    verbs = [("swim", half + (n if is_chain else 1), relation) for n in range(1, half)]
    rows = [(*row, "Fin", row[0]) for row in [*subjects, ("swim", 0, "root"), *verbs]]
    deps = deps_of(rows)
    assert f"{half + 1}:nsubj" in deps[half - 1].split("|")
    assert sum(column.count("|") + 1 for column in deps) <= MAX_SHARED * len(rows)
