"""The two languages from Python: the specifications' examples, bad patterns and limits."""

import gc
import pickle
from weakref import WeakSet

import pytest

from factored_astar import InputError, InputWarning, LimitError
from factored_astar.query import Pattern, complexity, count, find, matcher, sources, strings, trees

TREE = (
    "( (S (NP-SBJ (NP (NNP Kim)) (, ,) (NP (DT a) (NN pilot)) (, ,)) (VP (VBD saw) (SBAR "
    "(WHNP-1 (WP what)) (S (NP-SBJ (-NONE- *T*-1)) (VP (VBD fell))))) (. .)))"
)
CONLLU = """# newdoc id = one
1-2	Don't	_	_	_	_	_	_	_	_
1	Do	do	AUX	VB	_	3	aux	3:aux	_
2	n't	not	PART	RB	_	3	advmod	3:advmod	_
3	go	go	VERB	VB	Mood=Imp	0	root	0:root	SpaceAfter=No
4	!	!	PUNCT	.	_	3	punct	3:punct	_

# newdoc id = two
1	We	we	PRON	PRP	_	2	nsubj	2:nsubj	_
2	go	go	VERB	VBP	Tense=Pres	0	root	0:root	_
3	you	you	PRON	PRP	_	2	conj	3.1:nsubj	_
3.1	go	go	VERB	VBP	_	_	_	2:conj	_
"""


@pytest.fixture
def conllu(tmp_path):
    (path := tmp_path / "a.conllu").write_text(CONLLU)
    return path


@pytest.mark.parametrize(
    "pattern, texts",
    [
        ("NP", ["Kim", "a pilot"]),
        ("@NP > S", ["Kim , a pilot ,", "*T*-1"]),
        ("@NP <, (@NP $+ (/,/ $+ (@NP $+ /,/=comma))) <- =comma", ["Kim , a pilot ,"]),
        (
            r"@SBAR < /^WH.*-([0-9]+)$/#1%i << (__=empty < (/^-NONE-/ < /^\*T\*-([0-9]+)$/#1%i))",
            ["what *T*-1 fell"],
        ),
        (r"/\Q*T*\E/", ["*T*-1"]),
        ("@-NONE-", ["*T*-1"]),
        ("DT % NN || NNP", ["Kim", "a"]),
        ("/(?i)^KIM$/", ["Kim"]),
    ],
)
def test_tregex(pattern, texts):
    assert [match.text for match in find(pattern, TREE)] == texts


@pytest.mark.parametrize(
    "tree, head",
    [
        ("(NP (NP (NN a)) (PP (IN of) (NN b)))", "a"),
        ("(NP (NN a) (CC and) (NN b))", "a"),
        ("(NP (NN a) (, ,) (CC and) (NN b))", "b"),
        ("(PP (PP (IN a)) (CC and) (PP (IN b)))", "b"),  # no rule names it, so it does not move
        ("(S (NP (NN a)) (VP-1 (MD b) (VP (VB c))))", "b"),
    ],
)
def test_heads_are_those_of_tregex(tree, head):
    (match,) = find("_ROOT_ <<# (__=head !< __)", tree)
    assert match.nodes["head"].text == head


def test_the_first_node_that_will_do_gets_the_name():
    (match,) = find("_ROOT_ << /^N[NP]/=first ?<< JJ=none [<< VBD=a | << WP=b]", TREE)
    assert {name: node.text for name, node in match.nodes.items()} == {
        "first": "Kim , a pilot ,",
        "a": "saw",
    }


@pytest.mark.parametrize(
    "pattern, dependencies, found",
    [
        ("{after://}", "ud", ["one Do", "one go"]),
        ("{misc:{SpaceAfter:No}}", "ud", ["one go"]),
        ("{upos:VERB;morphofeatures:/.*Pres.*/}", "ud", ["two go"]),
        ("{} <nsubj {}", "ud", ["two We"]),
        ("{} <nsubj {lemma:go}", "enhanced", ["two We", "two you"]),
        ("{upos:/VERB|PRON/}=w :: uniq w", "ud", ["one go", "two We", "two you"]),
        ("{} :: uniq", "ud", ["one Do"]),
    ],
)
def test_semgrex(conllu, pattern, dependencies, found):
    matches = find(pattern, conllu, dependencies=dependencies)
    assert [f"{match.document} {match.text}" for match in matches] == found


def test_an_arc_is_tried_again_when_its_label_fails_further_on(tmp_path):
    arcs = ["2:obj|3:conj", "0:root", "2:conj"]
    rows = [f"{n}\tw{n}\t_\t_\t_\t_\t0\t_\t{deps}\t_\n" for n, deps in enumerate(arcs, 1)]
    (path := tmp_path / "a.conllu").write_text("".join(rows))
    (match,) = find("{} <=r ({} <=r {})", path, dependencies="enhanced")
    assert (match.text, match.variables) == ("w1", {"r": "conj"})


def test_a_row_has_the_sentence_as_written_and_each_name(conllu):
    (match,) = find("{} >advmod=how {}=text", conllu, dependencies="ud")
    assert match.to_row() == {
        "document": "one",
        "sentence": 1,
        "pattern": "{} >advmod=how {}=text",
        "start": 2,
        "end": 3,
        "left": "Don't",
        "text": "go",
        "right": "!",
        "text_": "n't",
        "how": "advmod",
    }


@pytest.mark.parametrize(
    "marked, dependencies, cause",
    [
        ("NP < ☞", None, "expected a node"),
        ("NP < ☞(PP < IN", None, "lacks its closing )"),
        ("NP < PP☞)", None, "closes nothing"),
        ("NP ☞PP", None, "expected a relation"),
        ("NP < ☞/^N", None, "lacks its closing /"),
        ("NP < /a(☞/", None, "bad regular expression"),
        ("/a/☞#1%x", None, "no group 1"),
        ("NP !< PP=☞p", None, "cannot be named"),
        ("NP ☞!?< PP", None, "only one of"),
        ("NP <☞0 DT", None, "counted from 1"),
        ("☞{} >obj {}", None, "needs --dependencies"),
        ("☞NP < PP", "ud", "this is Semgrex"),
        ("{☞ner:PERSON}", "ud", "no attribute ner"),
        ("{} ☞@ {}", "ud", "two aligned graphs"),
        ("{} >>☞~e {}", "ud", "several edges"),
        ("{} :: uniq ☞x", "ud", "nothing has this name"),
    ],
)
def test_an_error_points_at_its_place(marked, dependencies, cause):
    with pytest.raises(InputError) as raised:
        Pattern(marked.replace("☞", ""), dependencies=dependencies)
    message, shown, mark = str(raised.value).split("\n")
    assert cause in message
    assert (shown, mark) == ("  " + marked.replace("☞", ""), " " * (2 + marked.index("☞")) + "^")


def test_a_reference_to_no_name_matches_nothing():
    with pytest.warns(InputWarning, match="no node is named x"):
        assert list(find("NP < =x", TREE)) == []


def test_nesting_has_a_limit():
    deepest = "__ < (" * 50 + "__" + ")" * 50
    assert len(list(find(deepest, "(A " * 51 + "a" + ")" * 51))) == 2
    with pytest.raises(InputError, match="limit of 50"):
        Pattern(f"({deepest})")


def test_a_pattern_that_would_take_for_ever_is_stopped(monkeypatch):
    monkeypatch.setattr(matcher, "MAX_STEPS", 50_000)
    tree = "(S " + "(A a) " * 40 + ")"
    chosen = " ".join(f"<< __={name}" for name in "abcdef")
    assert len(list(find(f"S {chosen}", tree))) == 1  # names alone cost nothing
    with pytest.raises(LimitError, match=r"sentence 2: the pattern .* was stopped"):
        list(find(f"S {chosen} << (=a . =b . =c . =d . =e . =f)", ["(A a)", tree]))


def test_so_is_a_regular_expression(monkeypatch):
    monkeypatch.setattr(strings, "MAX_EXPRESSION_SECONDS", 0.02)
    with pytest.raises(LimitError, match=r"in the pattern /.*/, a regular expression was stopped"):
        list(find(r"/^(a|aa)+\1$/", f"(A {'a' * 80}b)"))


@pytest.mark.parametrize(
    "expression", ["a{99999999}", "((a{999}){999}){999}", "(" * 30 + "a" + ")+" * 30]
)
def test_a_regular_expression_that_would_fill_the_memory_is_refused(expression):
    with pytest.raises(InputError, match="repeats"):
        Pattern(f"/{expression}/")


def test_depth_is_no_limit():
    tree = "(A " * 5000 + "a" + ")" * 5000
    rows = count({"up": "A >> A", "down": "A << a", "chain": "A <<, A"}, tree)
    assert list(rows) == [{"document": "", "up": 4999, "down": 5000, "chain": 4999}]


def test_a_batch_is_freed_without_the_cycle_collector(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "_BATCH_CHARACTERS", 1)
    (path := tmp_path / "a.mrg").write_text((TREE + "\n") * 8)
    held, made = [], WeakSet()

    def watched(text):
        made.add(corpus := trees.from_brackets(text))
        held.append(len(made))
        return corpus

    monkeypatch.setattr(sources, "from_brackets", watched)
    gc.disable()
    try:
        assert len(list(find("VP <# __=head", path))) == 16
    finally:
        gc.enable()
    assert len(held) == 8 and max(held) <= 3


def test_a_pattern_is_pickled_with_its_name():
    copy = pickle.loads(pickle.dumps(Pattern("{}=a", dependencies="ud", name="any")))
    assert (copy.name, copy.names, copy.dependencies) == ("any", ["a"], "ud")


def test_complexity_takes_function_tags_and_any_outer_bracket():
    fragment = "(TOP (FRAG (NP (JJ Good) (NNS seas) (CC and) (NNS skies)) (. !)))"
    (row,) = complexity([TREE, fragment, "(S (VP (VB Go)))"])
    counts = {"W": 11, "S": 3, "VP": 3, "C": 4, "T": 3, "DC": 1, "CT": 1, "CP": 1, "CN": 3}
    assert {name: row[name] for name in counts} == counts
    assert (row["MLC"], row["DC/C"], len(row)) == (2.75, 0.25, 1 + 9 + 14)
    assert next(complexity("(NP (NN Rain))"))["MLT"] is None


def test_counts_on_a_treebank_are_those_of_tregex(corpora):
    assert next(count("NP < PP", corpora / "benchmark/gum/test.mrg"))["NP < PP"] == 914
    (row,) = complexity(corpora / "benchmark/craft/train.mrg")
    names = ["S", "VP", "C", "T", "DC", "CT", "CP", "CN"]
    assert [row[name] for name in names] == [18951, 30062, 22947, 17146, 5890, 4919, 9150, 51698]
