"""Weights are quarters, which OpenFst's float32 adds exactly."""

import contextlib
import functools
import gzip
import math
import runpy
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from factored_astar import InputError
from factored_astar.transducer import Composition, Intersection, Transducer
from tests.transducer.twins import built, machines, ranking

pynini = pytest.importorskip("pynini")
pywrapfst = pytest.importorskip("pywrapfst")
several = st.lists(machines(), min_size=2, max_size=4)
texts = st.text("abc", max_size=6)


def compiled(machine):
    arcs, finals = machine
    fst = pynini.Fst()
    fst.add_states(5)
    fst.set_start(0)
    for source, target, read, write, weight in arcs:
        fst.add_arc(source, pynini.Arc(ord(read or "\0"), ord(write or "\0"), weight, target))
    for state, weight in finals.items():
        fst.set_final(state, weight)
    return fst


def best_cost(fst):
    if fst.connect().num_states() == 0:
        return math.inf
    return float(pynini.shortestdistance(fst, reverse=True)[fst.start()])


@settings(max_examples=300)
@given(several, texts)
def test_composition(plain, text):
    whole = functools.reduce(pynini.compose, map(compiled, plain), pynini.accep(text))
    assert Composition(built(plain)).search(list(text)).cost == best_cost(whole)


@settings(max_examples=300)
@given(several, texts)
def test_intersection(plain, text):
    lattices = [pynini.compose(text, compiled(machine)).project("output") for machine in plain[:3]]
    whole = functools.reduce(pynini.intersect, lattices)
    assert Intersection(built(plain[:3])).search(list(text)).cost == best_cost(whole)


@given(machines(), texts)
def test_what_openfst_prints_is_read(machine, text):
    fst = compiled(machine)
    fst.set_final(0, 1)
    printed = Transducer.from_text(fst.print(), labels="numbers")
    result = Composition([printed]).search([str(ord(letter)) for letter in text])
    assert result.cost == best_cost(pynini.compose(text, fst))


def test_the_spelling_benchmark(corpora, monkeypatch, capsys):
    options = ["--max-edits=1", "--tree", "--sentences=10"]
    monkeypatch.setattr("sys.argv", ["spelling.py", str(corpora), *options])
    runpy.run_path(Path(__file__).parents[2] / "eval" / "spelling.py", run_name="__main__")
    assert "10 of 10 costs equal" in capsys.readouterr().out


@given(machines(), texts, st.sampled_from(["vector", "const"]), st.booleans(), st.integers(0, 3))
def test_binary_files_are_read(tmp_path_factory, machine, text, layout, named, start):
    fst, path = compiled(machine), tmp_path_factory.getbasetemp() / "machine.fst"
    fst.set_start(start)
    expected = best_cost(pynini.compose(text, fst))
    if named:
        table = pynini.SymbolTable()
        for symbol in "\0abc":
            table.add_symbol(symbol.replace("\0", "nothing"), ord(symbol))
        fst.set_input_symbols(table).set_output_symbols(table)
    pywrapfst.convert(fst, layout).write(str(path))
    transducer = Transducer.read(path, labels="auto" if named else "bytes")
    assert Composition([transducer]).search(text, characters=True).cost == expected


# Two forms of a word, three of a letter, and two of a letter that NFC takes apart.
LOOKALIKES = [
    ("caf\xe9", "cafe\u0301", "tea"),
    ("\xc5", "A\u030a", "\u212b"),
    ("\u095b", "\u091c\u093c", "\u091c"),
]


@settings(max_examples=100)
@given(several, texts, st.sampled_from(LOOKALIKES), st.sampled_from(["text", "numbers", "binary"]))
@pytest.mark.filterwarnings("ignore::factored_astar.InputWarning")
def test_symbols_that_differ_only_in_unicode_form(tmp_path_factory, plain, text, forms, layout):
    folder, table, transducers = tmp_path_factory.getbasetemp(), pynini.SymbolTable(), []
    spelling = dict(zip("\0abc", ("<eps>", *forms), strict=True))
    for letter, symbol in spelling.items():
        table.add_symbol(symbol, ord(letter))
    table.write_text(str(folder / "table"))
    # The first machine has each form, if only on a dead end, so none is its only spelling.
    plain[0][0].extend((0, 4, letter, None, 0) for letter in "abc")
    for machine in plain[:2]:
        fst, path = compiled(machine), folder / "machine"
        tables = dict.fromkeys(["isymbols", "osymbols"] * (layout == "numbers"), folder / "table")
        if not tables:
            fst.set_input_symbols(table).set_output_symbols(table)
        path.write_bytes(fst.write_to_string() if layout == "binary" else fst.print().encode())
        transducers.append(Transducer.read(path, **tables))

    whole = functools.reduce(pynini.compose, map(compiled, plain[:2]), pynini.accep(text))
    found = ranking(Composition(transducers).search(" ".join(map(spelling.get, text)), k=3))
    outputs = whole.project("output").rmepsilon()
    best = pynini.shortestpath(outputs, nshortest=3, unique=True).paths().weights()
    assert [cost for _, cost in found] == sorted(map(float, best))
    for output, cost in found:
        letters = "".join("abc"[forms.index(symbol)] for symbol in output)
        assert best_cost(pynini.compose(outputs, letters)) == cost


def test_a_binary_s_symbols_in_two_encodings_are_not_merged(tmp_path):
    fst, table = pynini.accep("a"), pynini.SymbolTable()
    table.add_symbol("caf\xe9", 97)
    table.add_symbol("cafX", 98)
    content = fst.set_input_symbols(table).write_to_string()
    (tmp_path / "m").write_bytes(content.replace(b"cafX", b"caf\xe9"))
    with pytest.raises(InputError, match="both UTF-8 and Latin-1"):
        Transducer.read(tmp_path / "m")


def test_a_rewrite_rule_of_pynini(run):
    sigma = pynini.union(*(pynini.escape(chr(code)) for code in range(32, 127)), *"éộ").closure()
    rule = pynini.cdrewrite(pynini.cross("1", "một") + pynini.accep("", 0.1), " ", "", sigma)
    machine = gzip.compress(rule.write_to_string())
    result = run("fst", "compose", "-", "--labels=bytes", "--text", "é 1 1x", stdin=machine)
    assert result.stdout == "é một mộtx\t0.2\toptimal\n"


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("fstconvert"), reason="OpenFst's programs are not installed")
def test_an_aligned_const_file(tmp_path):
    pynini.cross("ab", "x").write(str(tmp_path / "vector"))
    command = ["fstconvert", "--fst_type=const", "--fst_align", "vector", "const"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert Composition([Transducer.read(tmp_path / "const")]).search("97 98").output == ("120",)


def test_other_kinds_of_binary_name_their_converter(tmp_path):
    for fst, command in [
        (pynini.accep("a", arc_type="log"), "fstmap --map_type=to_std"),
        (pywrapfst.convert(pynini.accep("a"), "compact_string"), "fstconvert --fst_type=vector"),
    ]:
        fst.write(str(tmp_path / "m"))
        with pytest.raises(InputError, match=command):
            Transducer.read(tmp_path / "m")


@pytest.mark.parametrize("layout", ["vector", "const"])
def test_a_cut_binary_is_refused_and_a_spoilt_one_never_crashes(tmp_path, layout):
    content = pywrapfst.convert(pynini.cross("ab", "x"), layout).write_to_string()
    for size in range(4, len(content)):
        (tmp_path / "m").write_bytes(content[:size])
        with pytest.raises(InputError, match="cut short"):
            Transducer.read(tmp_path / "m")
        (tmp_path / "m").write_bytes(content[:size] + b"\xff" + content[size + 1 :])
        with contextlib.suppress(InputError):
            assert Composition([Transducer.read(tmp_path / "m")]).search("97 98").exact
