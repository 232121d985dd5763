import pytest
from hypothesis import given
from hypothesis import strategies as st

from factored_astar import InputError
from factored_astar.transducer import Intersection, Transducer, intersection, read_projection
from tests.transducer.twins import assert_are_the_best, built, cost_of, inputs, machines

CLASSES = {"a": "V", "b": "C", "c": "C"}
viewed = st.one_of(
    st.tuples(machines(), st.none()),
    st.tuples(machines(bonus=True), st.none()),
    st.tuples(machines(writes="ab"), st.just({"a": "a", "b": "b"})),
    st.tuples(machines(writes="c"), st.just({"c": "c"})),
    st.tuples(machines(writes="VC"), st.just(CLASSES)),
)


@given(st.lists(viewed, min_size=1, max_size=3), inputs, st.integers(1, 5))
def test_k_best_are_the_best_strings(pairs, symbols, k):
    plain, views = zip(*pairs, strict=True)
    visible = {symbol for view in views for symbol in view or "abc"}

    def total(output):
        if not visible.issuperset(output):
            return float("inf")
        seen = [output if v is None else [v[y] for y in output if y in v] for v in views]
        return sum(cost_of(m, symbols, own) for m, own in zip(plain, seen, strict=True))

    together = Intersection(built(plain), projections=views)
    for method in ("astar", "uniform"):
        assert_are_the_best(together.search(symbols, k=k, method=method), k, total)


def test_machines_may_align_the_output_differently():
    early = Transducer([(0, 1, "a", "x", 1), (1, 2, "b", None)], [2])
    late = Transducer([(0, 1, "a", None), (1, 2, "b", "x", 2)], [2])
    result = Intersection([early, late]).search("a b")
    assert (result.output, result.cost) == (("x",), 3)


def test_machines_that_agree_need_no_search():
    vowel = Transducer([(0, 0, "a", "a", 1), (0, 0, "a", "e", 2), (0, 0, "a", None, 3)], [0])
    assert Intersection([vowel] * 30).search(["a"] * 50).nodes == 51


def test_a_set_is_a_projection():
    free = Transducer([(0, 0, "a", "t"), (0, 0, "a", "i", 1)], [0])
    one_vowel = Transducer([(0, 0, "a", None), (0, 1, None, "i")], [1])
    assert Intersection([one_vowel, free]).search("a a").output is None
    result = Intersection([one_vowel, free], projections=[{"i"}, None]).search("a a", k=9)
    assert {result.output, result.alternatives[0].output} == {("i", "t"), ("t", "i")}
    assert len(result.alternatives) == 1
    with pytest.raises(InputError, match="1 projections were given for 2"):
        Intersection([one_vowel, free], projections=[None])
    with pytest.raises(TypeError, match="not a string"):
        Intersection([free], projections=["vowels.txt"])


def test_a_lattice_past_the_limit_is_flagged(monkeypatch):
    monkeypatch.setattr(intersection, "MAX_LATTICE_ARCS", 5)
    copy = Intersection([Transducer([(0, 0, "a", "a")], [0])])
    assert copy.search(["a"] * 5).exact
    assert "limit of 5 arcs" in copy.search(["a"] * 6).problem


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a V\nb C x\n", ":2: expected 1 or 2"),
        ("a V\n\na C\n", ":3: 'a' is already"),
        ("", "no sym"),
    ],
)
def test_malformed_projections(tmp_path, text, message):
    (tmp_path / "view").write_text(text)
    with pytest.raises(InputError, match=message):
        read_projection(tmp_path / "view")
