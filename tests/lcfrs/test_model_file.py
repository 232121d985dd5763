"""A model file that someone has rewritten is refused, or else parses; it never crashes."""

import copy
from contextlib import suppress
from pathlib import Path
from random import Random

import numpy as np
import pytest

from factored_astar import InputError
from factored_astar._archive import open_archive, write_archive
from factored_astar.lcfrs import TreebankParser

HERE = Path(__file__).parent
TOKENS = ["Dat", "boek", "heeft", "Marie", "gekocht", "."]
TAGS = ["det", "noun", "verb", "noun", "verb", "punct"]
ODD_VALUES = [None, -1, 0, 2, 3, 10**30, 1.0, "", "0", "0,0", "1,0", "tag", "glue", [], ["a", "b"]]


def contents(name):
    with open_archive(HERE / name, "lcfrs", 2) as (header, arrays):
        return header, arrays


def reopened(path, header, arrays):
    write_archive(path, "lcfrs", header["version"], header, arrays)
    return TreebankParser.load(path)


def test_version_2_still_loads():
    parser = TreebankParser.load(HERE / "version2.model")
    parse = parser.parse("Dat boek heeft Marie gekocht.")
    assert (list(parse.tags), parse.tree.phrases()[1]) == (TAGS, ("ppart", (0, 1, 4)))
    facts = parser.describe()
    assert (facts["format_version"], facts["estimator"], facts["trees"]) == (2, "neural", 8)


def test_a_model_that_needs_tags_keeps_version_1(tmp_path):
    TreebankParser.load(HERE / "version1.model").save(tmp_path / "again")
    assert contents(tmp_path / "again")[0]["version"] == 1


@pytest.mark.parametrize("name", ["version1.model", "version2.model"])
def test_weights_that_are_not_numbers_are_refused(tmp_path, name):
    header, arrays = contents(name)
    real = [member for member, array in arrays.items() if array.dtype.kind == "f"]
    assert len(real) > 1
    for member in real:
        for value in (np.nan, -np.inf, 1e300):
            damaged = arrays[member].astype(np.float64)
            damaged.flat[-1] = value
            with pytest.raises(InputError, match="damaged"):
                reopened(tmp_path / "model", header, arrays | {member: damaged})


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_network_that_overflows_proves_nothing(tmp_path):
    header, arrays = contents("version2.model")
    huge = {name: np.full(arrays[name].shape, 3e38) for name in ("spans", "spans.widths")}
    (parse,) = reopened(tmp_path / "model", header, arrays | huge).parse_sents([TOKENS])
    assert (parse.reason, list(parse.tokens)) == ("failed", TOKENS)


def rewrite(random, header, arrays):
    if random.random() < 0.5:
        key = random.choice(
            ["symbols", "symbols", "patterns", *sorted(header.keys() - {"version"})]
        )
        holder = header
        while holder[key] and isinstance(holder[key], list | dict) and random.random() < 0.9:
            holder = holder[key]
            key = random.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        holder[key] = random.choice(ODD_VALUES)
        return
    name = random.choice(["rules", "rules", "counts", *arrays])
    array = arrays[name].copy()
    array.flat[random.randrange(array.size)] = random.choice([-2, -1, 0, 1, 2, 5, 30_000])
    others = [array[1:], array[:0], array[None], array.astype(str), array * 1.5, array.T]
    arrays[name] = array if random.random() < 0.7 else random.choice(others)


@pytest.mark.parametrize("name", ["version1.model", "version2.model"])
@pytest.mark.slow
def test_random_rewriting(tmp_path, name):
    good_header, good_arrays = contents(name)
    opened = 0
    for seed in range(200):
        header, arrays = copy.deepcopy(good_header), dict(good_arrays)
        rewrite(Random(seed), header, arrays)
        with suppress(InputError):
            parser = reopened(tmp_path / "model", header, arrays)
            opened += 1
            parser.describe()
            for tags in (TAGS, ["?"] * 6):
                assert list(parser.parse(TOKENS, tags, k=2).tokens) == TOKENS, seed
    assert 20 < opened < 180
