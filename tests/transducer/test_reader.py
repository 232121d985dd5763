import gzip
import math

import numpy as np
import pytest

from factored_astar import InputError, InputWarning
from factored_astar.transducer import Composition, Transducer, states

TEXT = "7 3 é x 0.1\n3 9 <epsilon> y 0.2\n\n3 9 b <eps>\n9 1\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="m.txt"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return save


def best(transducer, text):
    result = Composition([transducer]).search(text)
    return result.output and " ".join(result.output), result.cost


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        TEXT.replace(" ", "\t").replace("\n", "\t\r\n").encode("utf-8-sig"),
        TEXT.replace(" ", " \t ").replace("é", "e\u0301").encode("utf-16"),
        gzip.compress(TEXT.encode()),
    ],
)
def test_ordinary_files(saved, data):
    machine = Transducer.read(saved(data))
    assert best(machine, "é") == ("x y", 1.3)
    assert best(machine, "é b") == ("x", 1.1)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("0 1 a", "found 3 fields .*acceptor"),
        ("0 1 a b 1 2", "found 6 fields"),
        ("0 1 a b 1,5", "'1,5' is not a weight"),
        ("0 1 a b nan", "not a weight"),
        ("0 1 a b -Infinity", "not a weight"),
        ("0 1 a b 1e300", "not a weight"),
        ("1 heavy", "not a weight"),
        ("0 -1 a b", "'-1' is not a state"),
        ("q0 1 a b", "'q0' is not a state"),
        ("9" * 5000, r"9\.\.\. is not a state"),
        ("1 1 <eps> b -0.001", "negative cycle"),
    ],
    ids=range(11),
)
def test_a_fault_is_named_with_its_line(saved, line, cause):
    with pytest.raises(InputError, match=rf"m\.txt:3: .*{cause}"):
        Transducer.read(saved(f"0 1 a b\n\n{line}\n1\n"))


def test_files_that_are_not_machines(saved):
    with pytest.raises(InputError, match="holds no states"):
        Transducer.read(saved("\n"))
    with pytest.raises(InputError, match="fstprint"):
        Transducer.read(saved(b"\xd6\xfd\xb2\x7e\x06\0\0\0vector\x08\0\0\0standard"))
    with pytest.warns(InputWarning, match="no final state"):
        Transducer.read(saved("0 1 a b\n"))


def test_infinite_weights_remove_arcs_and_final_states():
    machine = Transducer.from_text("0 1 a x Infinity\n0 1 a y 2\n0 Infinity\n1")
    assert best(machine, "a") == ("y", 2)
    assert best(machine, "") == (None, math.inf)


def test_cycles_that_do_no_harm():
    free = "0 1 <eps> <eps> 0.3\n1 2 <eps> <eps> -0.1\n2 0 <eps> <eps> -0.2\n0 3 a b\n3"
    assert best(Transducer.from_text(free), "a") == ("b", 0)
    on_no_path = "0 1 a b\n0 2 a c\n2 2 <eps> <eps> -1\n3 3 <eps> <eps> -1\n3 1 a a\n1"
    assert best(Transducer.from_text(on_no_path), "a") == ("b", 0)


def test_a_long_negative_cycle_is_found():
    ring = [(n, (n + 1) % 20_000, None, None, -20_000 if n == 777 else 1) for n in range(20_000)]
    with pytest.raises(InputError, match=r"line 778: .*negative cycle"):
        Transducer(ring, [0])


def test_spaces_can_be_symbols():
    machine = Transducer.from_text("0\t1\t \ta\t0.5\n1 2 \xa0 b\n2")
    assert best(machine, [" ", "\xa0"]) == ("a b", 0.5)
    machine = Transducer.from_text("0 0 a a\n0 0 a\xa0b c\n0")
    assert best(machine, "a\xa0b a\xa0a") == ("c a a", 0)


@pytest.mark.parametrize(
    ("arc", "line", "expected"),
    [
        ("0|1|a||0.5", "a", ((), 0.5)),
        ("0|1|a||2|", "a", ((), 2)),
        ("0|1||b|0.5", "", (("b",), 0.5)),
        ("0|1||b", "", (("b",), 0)),
        ("0|1|||-1e-1", "", ((), -0.1)),
        ("0|1| ||0.5", [" "], ((), 0.5)),
        ("0|1|a||b", "a", (("b",), 0)),
        ("0|1||a|b||0.5", "a", (("b",), 0.5)),
        ("0|1|a|b||0.5", "a", (("b",), 0.5)),
    ],
)
@pytest.mark.filterwarnings("error")
def test_nothing_between_two_tabs_is_an_empty_label(arc, line, expected):
    result = Composition([Transducer.from_text(arc.replace("|", "\t") + "\n1")]).search(line)
    assert (result.output, result.cost) == expected


@pytest.mark.filterwarnings("ignore:.*two tabs in a row")
def test_an_empty_label_in_other_tables(saved):
    assert best(Transducer.from_text("0\t1\t\t0.5\n1 2 a\n2", acceptor=True), "a") == ("a", 0.5)
    numbered, table = saved("0\t1\t1\t\t0.5\n1 2 1 1\n2"), saved("- 0\na 1\n", "table")
    assert best(Transducer.read(numbered, isymbols=table, osymbols=table), "a a") == ("a", 0.5)
    assert best(Transducer.read(numbered, labels="numbers"), "1 1") == ("1", 0.5)
    for weight in ("0,5", "NaN"):
        with pytest.raises(InputError, match=f"'{weight}' is not a weight"):
            Transducer.from_text(f"0\t1\ta\t\t{weight}\n1")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0|1|one||1\n0|1|thousand|1000\n1", "give --dialect openfst"),
        ("0|1|a||1\n0|1|b||n/a\n1", "if they only align the columns"),
        ("0|1|a|b|1\n0|1|c||\n1", "line 2: this arc's output is read as a tab"),
        ("0|1|c||\n1", "line 1: this arc's output is read as a tab"),
        ("0|1|a|@0@\n0|1|||4\n1", "line 2: .* if one is a tab, give --dialect foma"),
        ("0|1|a||1\n1|2|||\n2", "line 2: this line is read as a final state"),
    ],
)
def test_two_tabs_with_another_reading_are_named(text, message):
    with pytest.warns(InputWarning, match=message):
        Transducer.from_text(text.replace("|", "\t"))


def test_a_dialect_settles_what_two_tabs_are():
    tab_to_digit = Composition([Transducer.from_text("0\t1\t\t\t4\n1", dialect="foma")])
    assert tab_to_digit.search(["\t"]).output == ("4",)
    assert best(Transducer.from_text("0\t1\tone\t\t1\n1", dialect="openfst"), "one") == ("1", 0)


def test_an_acceptor():
    assert best(Transducer.from_text("0 1 a 2\n1 2 b\n2", acceptor=True), "a b") == ("a b", 2)


@pytest.mark.parametrize("text", ["0 1 a X\n1 2 - Y\n2", "0 1 1 1\n1 2 0 2\n2"])
def test_symbol_tables(saved, text):
    tables = {"isymbols": saved("- 0\na 1\n", "in"), "osymbols": saved("X\t1\n\nY\t2\n", "out")}
    assert best(Transducer.read(saved(text), **tables), "a") == ("X Y", 0)


def test_numerals_in_a_table_are_symbols_unless_said_otherwise(saved):
    table, path = saved("<eps> 0\n2 1\n1 2\n", "table"), saved("0 1 1 2\n1")
    assert best(Transducer.read(path, isymbols=table, osymbols=table), "1") == ("2", 0)
    numbered = Transducer.read(path, isymbols=table, osymbols=table, labels="numbers")
    assert best(numbered, "2") == ("1", 0)


def test_zero_without_a_table():
    text = "0 1 5 0\n1 2 5 6\n2"
    assert best(Transducer.from_text(text, labels="numbers"), "5 5") == ("6", 0)
    assert best(Transducer.from_text(text, labels="symbols"), "5 5") == ("0 6", 0)
    with pytest.warns(InputWarning, match="0 is read as an ordinary symbol"):
        assert best(Transducer.from_text(text), "5 5") == ("0 6", 0)
    with pytest.raises(InputError, match="line 2: the label 'a' is not a number"):
        Transducer.from_text("0 1 5 0\n1 2 5 a\n2", labels="numbers")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("a 1\n", r"m\.txt:2: the label 'b' is not in .*table"),
        ("a 1\nb\n", "table:2: expected 'symbol number'"),
        ("a 1\na 2\n", "table:2: 'a' already has the number 1"),
    ],
)
def test_faults_in_tables(saved, table, message):
    with pytest.raises(InputError, match=message):
        Transducer.read(saved("0 1 a a\n1 2 b b\n2"), isymbols=saved(table, "table"))


def test_machines_made_in_python():
    machine = Transducer([("in", "out", "a", None, 1)], {"out": 2}, start="in")
    assert Composition([machine]).search("a").cost == 3
    with pytest.raises(InputError, match="no arc leaves the start"):
        Transducer([("in", "out", "a", "b")], ["out"])
    with pytest.raises(InputError, match=r"expected \(source"):
        Transducer([(0, 1, "a")], [1])


def test_tuples_with_one_hash_get_different_numbers():
    rows = np.array([[1, 2], [3, 4]], np.int32)
    known = states.new_states(rows[:1])
    known.rows[0] = rows[1]  # as if (3, 4) had come first, with the hash of (1, 2)
    assert [states.number(known, rows, 0) for _ in range(2)] == [1, 1]
