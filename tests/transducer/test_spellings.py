"""Symbols that differ only in Unicode form. test_against_openfst.py has the random machines."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from factored_astar import InputError, InputWarning
from factored_astar.transducer import Composition, Intersection, Transducer

pytestmark = pytest.mark.filterwarnings("error::factored_astar.InputWarning")

NFC, NFD = "caf\xe9", "cafe\u0301"
FORMS = [("\xe9", "e\u0301"), ("\u095b", "\u091c\u093c"), ("\ud55c", "\u1112\u1161\u11ab")]
FORMS += [("\u1ec7", "e\u0323\u0302")]


def lexicon(words, units):
    """A machine that reads each word, letter by letter, at a cost of its place in the list."""
    cut = {"bytes": str.encode, "utf8": lambda word: map(ord, word)}.get(units, list)
    lines = ["0 0 0 0" if units in ("bytes", "utf8") else "0 0 <eps> <eps>"]
    empty = lines[0].split()[-1]
    for place, word in enumerate(words):
        state = 0
        for label in cut(word):  # with an empty arc after each, as compilers leave them
            new = 2 * len(lines)
            lines += [f"{state} {new} {label} {empty}", f"{new} {new + 1} {empty} {empty}"]
            state = new + 1
        lines.append(f"{state} {place}")
    options = {"labels" if units in ("bytes", "utf8") else "dialect": units}
    return Composition([Transducer.from_text("\n".join(lines), **options)])


def test_each_spelling_has_its_own_arcs(run, tmp_path):
    (tmp_path / "m").write_text(f"0 1 {NFC} A 1\n0 1 {NFD} {NFD} 0.5\n1", "utf-8")
    (tmp_path / "table").write_text(f"<eps> 0\n{NFC} 1\n{NFD} 2\nA 3", "utf-8")
    for options in ([], ["--symbols", tmp_path / "table"]):
        result = run("fst", "compose", tmp_path / "m", *options, stdin=f"{NFC}\n{NFD}\n".encode())
        assert result.stdout == f"A\t1\toptimal\n{NFD}\t0.5\toptimal\n"


def test_each_spelling_has_its_own_n_gram():
    text = f"\\data\\\nngram 1=2\n\\1-grams:\n-1 {NFC}\n-2 {NFD}\n\\end\\"
    model = Composition([Transducer.from_text(text)])
    assert [round(model.search(word).cost / math.log(10)) for word in (NFC, NFD)] == [1, 2]


@pytest.mark.parametrize(("own", "typed"), [(NFC, NFD), (NFD, NFC), ("\u212a", "K")])
@pytest.mark.parametrize("dialect", ["openfst", "foma"])
def test_typed_text_finds_the_only_spelling(own, typed, dialect):
    machine = Composition([Transducer.from_text(f"0 0 {own} {own}\n0", dialect=dialect)])
    assert machine.search(typed).output == (own,)
    assert machine.search(f"{typed} {own}").output == (own, own)
    assert "two Unicode forms" in machine.search([typed]).problem


def test_a_table_s_other_spelling_is_not_the_machine_s(tmp_path):
    (tmp_path / "m").write_text(f"0 1 {NFD} x\n1", "utf-8")
    (tmp_path / "both").write_text(f"{NFC} 1\n{NFD} 2", "utf-8")
    (tmp_path / "other").write_text(f"{NFC} 1", "utf-8")
    machine = Composition([Transducer.read(tmp_path / "m", isymbols=tmp_path / "both")])
    assert (machine.search(NFC).output, machine.search(NFD).output) == (None, ("x",))
    with pytest.raises(InputError, match=r"m:1: .* not in .*'cafe\\u0301' and 'caf\\xe9'"):
        Transducer.read(tmp_path / "m", isymbols=tmp_path / "other")


@given(st.data(), st.sampled_from(["openfst", "foma", "utf8", "bytes"]))
def test_plain_text_is_taken_as_typed_or_else_as_the_machine_spells_it(data, units):
    has = [data.draw(st.sampled_from([pair[:1], pair[1:], pair])) for pair in FORMS]
    first, second = data.draw(st.permutations(range(len(FORMS))))[:2]
    words = [f"{x}-{y}" for x in has[first] for y in has[second]]
    typed = [data.draw(st.sampled_from(FORMS[n])) for n in (first, second)]
    meant = [x if x in has[n] else has[n][0] for x, n in zip(typed, (first, second), strict=True)]
    # The last word gives the machine each byte and accent of é, but not that letter.
    machine = lexicon([*words, "\xdf\xa9ea\u0301"], units)
    assert machine.search("-".join(typed), characters=True).cost == words.index("-".join(meant))


@pytest.mark.parametrize("units", ["openfst", "utf8", "bytes"])
def test_a_machine_with_both_spellings_has_no_path_for_the_wrong_one(units):
    machine = lexicon(["\xe9x", "e\u0301y"], units)
    lines = ["\xe9x", "e\u0301y", "\xe9y", "e\u0301x"]
    assert [machine.search(line, characters=True).cost for line in lines] == [0, 1, *[math.inf] * 2]


def test_a_morphology_s_long_symbols():
    machine = Transducer.from_text(f"0 0 {NFC} a\n0 0 {NFD} b\n0 0 +Pre\u0301 c\n0", dialect="hfst")
    assert Composition([machine]).search(f"{NFD}+Pr\xe9{NFC}").text == "bca"


def test_machines_that_miss_each_other_by_a_form_are_named():
    first, second = (Transducer([(0, 0, word, word)], [0], name="m") for word in (NFC, NFD))
    for kind in (Composition, Intersection):
        with pytest.warns(InputWarning, match="m: does not match .*two Unicode forms"):
            assert kind([first, second]).search(NFC).output is None


def test_a_projection_finds_the_only_spelling():
    first, second = (Transducer([(0, 1, "a", word)], [1]) for word in (NFC, NFD))
    for view in ({NFC}, {NFD}):
        assert Intersection([first, second], projections=[None, view]).search("a").output == (NFC,)
