import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from factored_astar import InputError, LimitError
from factored_astar.transducer import Composition, Intersection, Transducer

BIGRAMS = """written by hand

\\data\\
ngram 1=4
ngram 2=2

\\1-grams:
-99\t<s>\t-0.25
-0.5\t</s>
-0.5\ta\t-0.25
-1\tb

\\2-grams:
-3\t<s> a
-0.125\ta b

\\end\\
"""
NATS = math.log(10)


@st.composite
def models(draw):
    """Entries by n-gram, with prefixes and suffixes missing as in a pruned model."""
    rng, order = draw(st.randoms(use_true_random=True)), draw(st.integers(1, 4))
    words = ["<s>", "</s>", "a", "b", "c", *["<unk>"] * draw(st.booleans())]
    share = rng.uniform(0.1, 0.7)
    return order, {
        gram: (rng.randint(-24, -4) / 8, rng.randint(-8, 1) / 8 if length < order else 0)
        for length in range(1, order + 1)
        for gram in itertools.product(words, repeat=length)
        if length == 1
        or (rng.random() < share and "<s>" not in gram[1:] and "</s>" not in gram[:-1])
    }


def written(order, entries):
    lines = ["\\data\\"]
    lines += [f"ngram {n}={sum(len(gram) == n for gram in entries)}" for n in range(1, order + 1)]
    for n in range(1, order + 1):
        lines += ["", f"\\{n}-grams:"]
        lines += [
            f"{p}\t{' '.join(gram)}" + f"\t{b}" * (n < order)
            for gram, (p, b) in entries.items()
            if len(gram) == n
        ]
    return "\n".join([*lines, "", "\\end\\", ""])


def cost_of(order, entries, words):
    def log_p(gram):
        if gram in entries or len(gram) == 1:
            return entries.get(gram, (-math.inf,))[0]
        return entries.get(gram[:-1], (0, 0))[1] + log_p(gram[1:])

    text = ("<s>", *(word if (word,) in entries else "<unk>" for word in words), "</s>")
    grams = (text[max(0, end - order) : end] for end in range(2, len(text) + 1))
    return -NATS * sum(map(log_p, grams))


@given(models(), st.lists(st.sampled_from("abcx"), max_size=6))
def test_costs_are_those_of_the_definition(model, words):
    machine, expected = Transducer.from_text(written(*model)), cost_of(*model, words)
    result = Composition([machine]).search(words)
    assert result.cost == pytest.approx(expected)
    assert result.output == (None if expected == math.inf else tuple(words))
    assert Intersection([machine, machine]).search(words).cost == pytest.approx(2 * expected)


@given(models(), st.integers(0, 4), st.sampled_from([0, 10_000]))
def test_the_best_sentences_in_a_cascade(model, length, projection):
    anything = Transducer([(0, 0, "?", word) for word in "abcx"], [0])
    machines = [anything, Transducer.from_text(written(*model))]
    result = Composition(machines, max_projection_arcs=projection).search(["?"] * length, k=3)
    every = sorted(cost_of(*model, words) for words in itertools.product("abcx", repeat=length))
    assert [result.cost, *(cost for _, cost in result.alternatives)] == pytest.approx(every[:3])
    assert cost_of(*model, result.output) == pytest.approx(result.cost)


def test_backing_off_cannot_dodge_an_entry():
    result = Composition([Transducer.from_text(BIGRAMS)]).search("a b")
    assert result.cost == pytest.approx(NATS * (3 + 0.125 + 0.5))


def test_the_play_costs_what_an_independent_scorer_says(corpora, tmp_path):
    arpa = pytest.importorskip("arpa")
    lines = (corpora / "data/lm/earnest.txt").read_text().splitlines()
    counts = {}
    for line in lines[::2]:
        text = ("<s>", *line.split(), "</s>")
        for n, start in itertools.product((1, 2, 3), range(len(text))):
            counts[text[start : start + n]] = counts.get(text[start : start + n], 0) + 1
    counts[()], counts["<unk>",] = sum(c for gram, c in counts.items() if len(gram) == 1), 1
    entries = {
        gram: (round(math.log10(0.6 * count / counts[gram[:-1]]), 6), -0.3)
        for gram, count in counts.items()
        if gram
    }
    (path := tmp_path / "play.arpa").write_text(written(3, entries))
    ours, (theirs,) = Composition([Transducer.read(path)]), arpa.loadf(path)
    for line in filter(str.strip, lines[:1000]):
        assert ours.search(line).cost == pytest.approx(-NATS * theirs.log_s(line), abs=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\\end\\", "", "cut short"),
        ("2=2", "2=3", "promises 3 2-grams; found 2"),
        ("2=2", "2=1", "line 15: more 2-grams than the header's 1"),
        ("2=2", "two", "line 5: expected 'ngram N=COUNT'"),
        ("<s> a", "a b", "line 15: .*listed twice"),
        ("<s> a", "a", "line 14: expected a log probability, 2 words"),
        ("-3", "nan", "line 14: 'nan' is not a weight"),
    ],
)
def test_faults(old, new, message):
    with pytest.raises(InputError, match=message):
        Transducer.from_text(BIGRAMS.replace(old, new))


def test_a_huge_model_is_refused_by_its_header():
    with pytest.raises(LimitError, match=r"line 5: .*prune"):
        Transducer.from_text(BIGRAMS.replace("2=2", "2=900000000"))
