import pytest

from factored_astar import InputError, InputWarning, LimitError
from factored_astar.lcfrs import Automaton, Grammar

RULES = '# a comment\nS(x y) -> A(x, y)\nA("a", "b")\n'
TREES = '%formalism tag\n\none: (S "a")\n'


@pytest.mark.parametrize(
    ("start", "line", "cause"),
    [
        (RULES, "A(x x, y) -> A(x, y)", "copies x"),
        (RULES, "A(x, y) -> A(x, y) S(x)", "copies x on its right-hand side"),
        (RULES, 'A(x, "b") -> A(x, y)', "erases y"),
        (RULES, "A(a, x) -> S(x)", "a is not in quotes"),
        (RULES, "A(x, y) -> S(x y)", "not one variable"),
        (RULES, 'A(x, "") -> S(x) S("a")', "not one variable"),
        (RULES, 'A("a")', "A has fan-out 1 here but 2 on line 2"),
        (RULES, "S(x) -> A(x)", "A has fan-out 1 here but 2 on line 2"),
        ("%formalism rcg\nS(x) -> A(x, x)\n\n", "A(x)", "A has fan-out 1 here but 2 on line 2"),
        ("\n\n\n", 'S("a", "b")', "start symbol S has fan-out 2"),
        (RULES, "%start T", "T has no rule"),
        (RULES, "%formalism rcg", "before any rule"),
        (RULES, "%begin S", "expected %start"),
        (RULES, "%weight f nan", "not a number"),
        (RULES, "%weight f 1e308", "past the limit"),
        (RULES, 'S("a") [f=-1e101]', "past the limit"),
        (RULES, "S(" + '"a" ' * 201, "at most 200 symbols"),
        (TREES, "two: (S " + '"a" ' * 201, "at most 200 symbols"),
        (RULES, 'S("a") [f=]', "not a number"),
        (RULES, 'S("a") [f g]', "features are written"),
        (RULES, 'S("a") [f', "expected ','"),
        (RULES, 'S("a)', "straight"),
        (RULES, "S(“a”)", "straight"),
        (RULES, "S()", "argument is missing"),
        (RULES, "S -> A B", r"expected '\('"),
        (TREES, "two: (S S* S*)", "at most one foot"),
        (TREES, 'two: (S "a" T*)', "root's label"),
        (TREES, "two: (S a)", "a leaf is"),
        (TREES, 'two: (S@XA "a")', "expected a label"),
        (TREES, 'two: (S@OA=one "a")', "no auxiliary S tree one"),
        (TREES, 'one: (S "b")', "line 3 already"),
        (TREES, '(S "b")', "a name, a colon"),
        (TREES, 'two: (S (A "b")\nthree: (S "c")', "closing bracket"),
        (TREES, "%start T", "no initial tree"),
    ],
)
def test_a_bad_rule_is_refused_with_its_line(tmp_path, start, line, cause):
    path = tmp_path / "bad.txt"
    path.write_text(start + line + "\n", encoding="utf-8")
    with pytest.raises(InputError, match=cause) as caught:
        Grammar.load(path)
    assert str(caught.value).startswith(f"{path}:4: ")


def test_no_rules_and_huge_rules():
    with pytest.raises(InputError, match="no rules"):
        Grammar.from_text("# nothing")
    with pytest.raises(LimitError, match="line 1"):
        Grammar.from_text("S(" + '"a" ' * 201 + ")")


def test_a_label_without_rules_is_a_warning():
    with pytest.warns(InputWarning, match="line 4: B has no rule"):
        assert Grammar.from_text(RULES + "S(x) -> B(x)").parse("a b").count() == 1


@pytest.mark.parametrize(
    ("written", "given"), [("\u095b", "\u095b"), ("e\u0301", "é"), ("é", "e\u0301")]
)
def test_words_match_in_any_unicode_form(written, given):
    grammar = Grammar.from_text(f'S("{written}")')
    assert grammar.parse(given).count() == 1
    assert grammar.parse(Automaton([(0, 1, given)], [1])).count() == 1


def test_a_lattice_is_refused_at_the_line_that_passes_the_limit(tmp_path):
    (tmp_path / "in").write_text("".join(f"{n} {n + 1} a\n" for n in range(3000)))
    with pytest.raises(LimitError, match=r"in:2000: .*2,000 positions"):
        Automaton.read(tmp_path / "in")


@pytest.mark.parametrize("form", ["discbracket", "export", "derivation", "pretty", "json"])
def test_terminal_escapes_are_spelt_out(run, tmp_path, form):
    (tmp_path / "g").write_text('S("\x1b[2J\x9b")', "utf-8")
    words = ["-g", tmp_path / "g", "--text", "\x1b[2J\x9b", "--format", form]
    printed = run("lcfrs", "parse", *words).stdout
    assert ("\\u001b[2J" if form == "json" else "␛[2J") in printed
    assert {"\x1b", "\x9b"}.isdisjoint(printed)


def test_awkward_words_survive_printing():
    text = r'S("\"" "#" "\\" "->" x) → B(x), [f = 2, g, g]' + '\nB("(")\n%weight f .5\n%weight g 3'
    for grammar in (Grammar.from_text(text), Grammar.from_text(str(Grammar.from_text(text)))):
        (derivation,) = grammar.parse(['"', "#", "\\", "->", "("]).derivations()
        assert derivation.score == 7
