"""Weights are quarters, which OpenFst's float32 adds exactly."""

import functools
import math
import runpy
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from factored_astar.transducer import Composition, Intersection, Transducer
from tests.transducer.twins import built, machines

pynini = pytest.importorskip("pynini")
several = st.lists(machines(), min_size=2, max_size=4)
texts = st.text("abc", max_size=6)


def compiled(machine):
    arcs, finals = machine
    fst = pynini.Fst()
    fst.add_states(4)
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
