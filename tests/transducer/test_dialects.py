"""Machines as foma, HFST, lttoolbox, Kaldi and pynini write them."""

import gzip
import itertools
import os
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from factored_astar import InputError, InputWarning, LimitError
from factored_astar.transducer import Composition, Intersection, Transducer, wildcards
from factored_astar.transducer.wildcards import IDENTITY, UNKNOWN
from tests.transducer.twins import built, machines, ranking

pytestmark = pytest.mark.filterwarnings("error::factored_astar.InputWarning")

COPY = f"{IDENTITY} {IDENTITY}"
A_TO_B = f"0 0 a b\n0 0 b b\n0 0 {COPY}\n0"


def tabbed(text):
    return text.replace(" ", "\t").replace("␣", " ")


def chain(*labels):
    """A machine with one path."""
    return tabbed(
        "".join(f"{n} {n + 1} {pair}\n" for n, pair in enumerate(labels)) + f"{len(labels)}"
    )


def outputs(machines, text, characters=False, **options):
    texts = [machines] if isinstance(machines, str) else machines
    cascade = Composition(Transducer.from_text(one, **options) for one in texts)
    result = cascade.search(text, k=50, characters=characters)
    assert result.exact
    return sorted(result.separator.join(output) for output, _ in ranking(result))


def table(machine):
    arcs, finals = machine
    lines = [f"{p} {q} {x or '@0@'} {y or '@0@'} {weight}" for p, q, x, y, weight in arcs]
    return "\n".join(lines + [f"{state} {weight}" for state, weight in finals.items()] + ["99"])


def costs(result):
    return [cost for _, cost in ranking(result)]


@pytest.mark.parametrize("epsilon", ["@0@", "@_EPSILON_SYMBOL_@", "ε"])
def test_each_tools_epsilon(epsilon):
    text = f"0\t1\ta\t{epsilon}\t0.000000\t\n0\t1\ta\tx\t5.000000\t\n1\t0.000000"
    result = Composition(map(Transducer.from_text, [text, "0 0 x x\n0"])).search("a")
    assert (result.output, result.cost) == ((), 0)


def test_epsilon_as_a_letter():
    assert outputs(chain("ε e", "α a"), "ε α") == ["e a"]
    assert outputs(chain("ε e", "@0@ a"), "ε") == ["ea"]
    assert outputs(chain("ε e", "<eps> a"), "ε") == ["e a"]
    assert outputs(chain("ε e"), "ε", dialect="openfst") == ["e"]


@pytest.mark.parametrize(
    ("text", "message", "remedy", "line", "expected"),
    [
        ("0 1 a ε\n1", "--epsilon ε", {"epsilon": "ε"}, "a", ""),
        (chain("a ε"), "ε is read as empty", {"dialect": "lttoolbox"}, "a", ""),
        (chain("α ε 0.000000 "), "lt-print -H", {"dialect": "hfst"}, "α", "ε"),
        (chain("5 cat", "0 <eps>", "7 <eps>"), "input label", {"epsilon": "0"}, "5 7", "cat"),
        (chain("a 0.5", "b 1"), "--acceptor", {"acceptor": True}, "a b", "a b"),
        (chain("#0 <eps>", "k cat", "#12 #12"), "kaldi", {"dialect": "kaldi"}, "k", "cat"),
    ],
)
def test_a_doubt_is_named_with_its_remedy(text, message, remedy, line, expected):
    with pytest.warns(InputWarning, match=message):
        Transducer.from_text(text)
    assert outputs(text, line, **remedy) == [expected]


@pytest.mark.parametrize(
    ("label", "symbol"),
    [("␣", " "), ("@_SPACE_@", " "), ("@_TAB_@", "\t"), ("\t", "\t"), ("x␣y", "x y")],
)
def test_white_space_in_labels(label, symbol):
    machine = chain("a @0@", f"{label} {label}", "b b")
    assert outputs(machine, f"a{symbol}b") == [f"{symbol}b"]


def test_a_dialect_settles_a_label_that_looks_like_a_weight():
    assert outputs(chain("a b␣1"), "a") == ["b"]
    assert outputs(chain("a b␣1"), "a", dialect="foma") == ["b 1"]
    with pytest.raises(InputError, match="'1,5' is not a weight"):
        Transducer.from_text(chain("a b␣1,5"))


def test_state_0_is_the_start_wherever_it_stands():
    assert outputs("1 2 b @0@\n0 1 a a\n2", "ab") == ["a"]


def test_plain_text_is_cut_by_longest_match():
    machine = "0 0 + p\n0 0 +P @0@\n0 0 +Pl s\n0 0 l l\n0 0 a a\n0"
    assert outputs(machine, " a+Pl+ ") == outputs(machine, "a+Pl+", characters=True) == ["asp"]
    assert outputs(machine, "a +P l") == ["a l"]
    assert outputs([A_TO_B, "0 1 b c\n1 2 +N @0@\n2"], "a+N") == ["c"]


def test_spaces_are_text_for_a_machine_that_can_read_them():
    assert outputs(A_TO_B, "ax ya") == ["bx yb"]
    assert outputs(A_TO_B, " a  x ") == [" b  x "]
    assert outputs(tabbed("0 0 a a\n0 0 ␣ _\n0"), "a a") == ["a_a"]
    assert outputs([A_TO_B, "0 1 b c\n1 2 +N @0@\n2"], "a +N") == ["c"]


def test_an_unknown_word_of_known_letters_gets_a_hint():
    cascade = Composition([Transducer.from_text(chain("a x", "b y"))])
    assert "--characters" in cascade.search("ab").problem
    assert "--characters" not in cascade.search("ac").problem


def test_words_are_never_cut_for_an_openfst_machine(tmp_path):
    assert outputs("0 0 the the\n0 0 cat cat\n0", "thecat") == []
    for name, expected in [("m.att", ("x", "y")), ("m.txt", None)]:
        (tmp_path / name).write_text(chain("a x", "b y"))
        assert Composition([Transducer.read(tmp_path / name)]).search("ab").output == expected


@pytest.mark.parametrize("line", ["ǩế", "k\u030ce\u0302\u0301"])
@pytest.mark.parametrize("spelling", ["ǩế", "k\u030cê\u0301", "k\u030ce\u0302\u0301"])
def test_accents_are_matched_as_the_machine_spells_them(line, spelling):
    assert outputs(chain(*(f"{c} @0@" for c in spelling), "@0@ x"), line) == ["x"]


def test_an_accent_spelt_in_two_ways():
    machine = "0 1 é a\n1 3 x @0@\n0 2 e b\n2 4 \u0301 @0@\n4 3 y @0@\n3"
    assert (outputs(machine, "éx"), outputs(machine, "éy")) == (["a"], ["b"])
    assert outputs(f"0 0 e x\n0 0 {COPY}\n0", "eé") == ["xé"]


def test_bytes_and_code_points():
    as_bytes = chain("49 109", "0 225", "0 187", "0 153", "32 116", "195 0", "169 255")
    assert outputs(as_bytes, "1 é", labels="bytes") == ["một<0xFF>"]
    assert outputs(chain("109 49", "7897 0", "32 983040"), "mộ ", labels="utf8") == ["1[983040]"]
    assert outputs(chain("49 225", "0 187", "0 153"), "ộ", labels="bytes", inverse=True) == ["1"]


def test_machines_in_one_file_are_alternatives():
    several = f"{A_TO_B}\n--\n--\n0 0 c d\n0 0 {COPY}\n0\n--\n"
    assert outputs(several, "acx") == ["adx", "bcx"]


def test_a_symbol_table_completes_the_alphabet(tmp_path):
    (tmp_path / "m").write_text(chain(COPY))
    (tmp_path / "sigma").write_text(f"@0@ 0\n{IDENTITY} 2\na 3\n")
    cascade = Composition([Transducer.read(tmp_path / "m", isymbols=tmp_path / "sigma")])
    assert (cascade.search("a").output, cascade.search("b").output) == (None, ("b",))


def test_a_flag_is_tested_on_the_side_that_is_read():
    machine = chain("a b", "@0@ @R.F.A@")
    assert (outputs(machine, "a"), outputs(machine, "b", inverse=True)) == (["b"], [])


def test_each_machine_has_its_own_features():
    sets, requires = (chain(f"{flag} {flag}", "a a") for flag in ("@P.F.A@", "@R.F.A@"))
    assert outputs([sets, requires], "a") == []
    assert outputs([sets, chain("@D.F@ @D.F@", "a b")], "a") == ["b"]


def test_flags_too_many_to_compile_away():
    lines = []
    for n, letter in itertools.product(range(80), "ab"):
        flag, middle = f"@U.F{n % 40}.{letter}@", f"{1000 + 2 * n + (letter == 'a')}"
        lines += [f"{n} {middle} {letter} {letter}", f"{middle} {n + 1} {flag} {flag}"]
    doubled, half = "\n".join([*lines, "80"]), "abbab" * 8
    assert outputs(doubled, half * 2) == [half * 2]
    assert outputs(doubled, half + half[:-1] + "a") == []


def after_flag(flag, held, strict):
    """The features after a flag, or None. Each is None, or (value, whether it is affirmed)."""
    letter, feature, value = (*flag[1:-1].split("."), None)[:3]
    now = held[feature]
    compatible = now is None or (now[0] == value) == now[1]
    passes = {
        "R": now == (value, True) if value else now is not None,
        "D": now is None or bool(value and (not compatible if strict else now != (value, True))),
        "U": compatible,
        "E": now == held.get(value),
    }
    new = {"P": (value, True), "U": (value, True), "N": (value, False), "C": None}
    return held | {feature: new.get(letter, now)} if passes.get(letter, True) else None


def without_flags(machine, strict):
    """The product of a machine with its features' values."""
    arcs, finals = machine
    states, plain = [(0, {"F": None, "G": None})], []
    for number, (state, held) in enumerate(states):
        for source, target, read, write, weight in arcs:
            is_flag = bool(read) and read.startswith("@")
            after = after_flag(read, held, strict) if is_flag else held
            if source == state and after:
                states += [(target, after)] * ((target, after) not in states)
                read = None if is_flag else read
                plain.append((number, states.index((target, after)), read, write, weight))
    stops = {n: finals[state] for n, (state, _) in enumerate(states) if state in finals}
    return [(0, 0, None, None, 0), *plain], stops


FLAGS = [f"@{o}.{f}.{v}@" for o in "PNRDU" for f in "FG" for v in "AB"]
FLAGS += [f"@{o}.{f}@" for o in "RDC" for f in "FG"] + ["@E.F.G@"]


@st.composite
def flagged(draw):
    arcs, finals = draw(machines())
    flags = st.sampled_from(FLAGS)
    return [(p, q, draw(flags) if x in ("c", None) else x, y, w) for p, q, x, y, w in arcs], finals


@given(
    st.lists(flagged(), min_size=1, max_size=2),
    st.text("ab", max_size=3),
    st.sampled_from(["foma", "hfst"]),
    st.sampled_from([Composition, Intersection]),
)
def test_flags_equal_their_product(plain, text, dialect, kind):
    ours = kind(Transducer.from_text(table(one), dialect=dialect) for one in plain)
    twin = kind(built([without_flags(one, dialect == "foma") for one in plain]))
    assert costs(ours.search(list(text), k=4)) == costs(twin.search(list(text), k=4))


@st.composite
def with_wildcards(draw):
    arcs, finals = draw(machines())
    own = dict(zip("abc", draw(st.permutations("abc")), strict=True))
    own["c"] = UNKNOWN
    arcs = [(p, q, own.get(x), own.get(y), w) for p, q, x, y, w in arcs]
    return [
        (p, q, IDENTITY, IDENTITY, w) if x and draw(st.integers(0, 3)) == 0 else (p, q, x, y, w)
        for p, q, x, y, w in arcs
    ], finals


def without_wildcards(machine, universe="abcxy123"):
    arcs, finals = machine
    others = sorted(set(universe).difference(*(arc[2:4] for arc in arcs)))
    plain = [(0, 0, None, None, 0)]
    for p, q, x, y, weight in arcs:
        for pair in itertools.product(
            *(others if s in (IDENTITY, UNKNOWN) else [s] for s in (x, y))
        ):
            if x != y or x not in (IDENTITY, UNKNOWN) or (pair[0] == pair[1]) == (x == IDENTITY):
                plain.append((p, q, *pair, weight))
    return plain, finals


@given(
    st.lists(with_wildcards(), min_size=1, max_size=3),
    st.text("abcxy", max_size=4),
    st.sampled_from([Composition, Intersection]),
)
def test_wildcards_equal_their_spelling_out(plain, text, kind):
    ours = kind(Transducer.from_text(table(one), dialect="foma") for one in plain)
    twin = kind(built(map(without_wildcards, plain)))
    result = ours.search(list(text))
    assert result.cost == twin.search(list(text)).cost
    if result.output is not None and UNKNOWN not in result.output:
        path = [(n, n + 1, symbol, symbol) for n, symbol in enumerate(result.output)]
        only = Transducer([(0, 0, None, None), *path], [len(path)])
        whole = built(map(without_wildcards, plain))
        if kind is Composition:
            assert Composition([*whole, only]).search(list(text)).cost == result.cost
        else:
            each = [Composition([one, only]).search(list(text)).cost for one in whole]
            assert sum(each) == result.cost


def test_wildcards_past_the_limit(monkeypatch):
    monkeypatch.setattr(wildcards, "MAX_ARCS", 8)
    any_pair = Transducer.from_text(f"0 0 {UNKNOWN} {UNKNOWN}\n0")
    with pytest.raises(LimitError, match="limit of 8"):
        Composition([any_pair, Transducer.from_text("0 0 a b\n0")])


@pytest.mark.parametrize(
    ("content", "command"),
    [
        (b"HFST\0\x2e\0\0version\0", "hfst-fst2txt"),
        (b"LTTB\0\0\0\0", "lt-print"),
        (gzip.compress(b"##foma-net 1.0##\n"), "write att"),
        (b"\x5c\xf3\xb2\x7e\1\0\0\0", "farextract"),
        (b"mmap lm http://", "ARPA"),
        (b"iARPA\n\n\\data\\\n", "compile-lm"),
        (b"blmt 3 1635", "compile-lm"),
        (b"qARPA 3 256 256 256\n\n\\data\\\n", "quantize-lm"),
        (b"network(n).\narc(n, 0, 1, a).", "hfst-txt2fst -p"),
        (b"a\0\0\1\2\3\0\0", "fstprint .*lt-print"),
    ],
    ids=range(10),
)
def test_other_formats_are_named_with_their_converter(tmp_path, content, command):
    (tmp_path / "m").write_bytes(content)
    with pytest.raises(InputError, match=command):
        Transducer.read(tmp_path / "m")


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="needs /dev/fd")
def test_a_pipe_keeps_its_name():
    readable, writable = os.pipe()
    os.write(writable, "0 1 é b\n1".encode("cp1252"))
    os.close(writable)
    with pytest.warns(InputWarning, match=f"^/dev/fd/{readable}:1"):
        machine = Transducer.read(f"/dev/fd/{readable}")
    os.close(readable)
    assert Composition([machine]).search("é").text == "b"
