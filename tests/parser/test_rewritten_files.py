"""However a model file is rewritten, it is refused with a plain error or else parses safely."""

import copy
import io
import math
import zipfile
from pathlib import Path

import numpy as np
import pytest

from factored_astar import InputError, Parser
from factored_astar._archive import open_archive, write_archive
from factored_astar.parser.model_file import FORMAT_VERSION, ParserModel

pytestmark = pytest.mark.slow

RELEASED = Path(__file__).parent / "released"
KINDS = ["v1-counts", "v1-joint", "v1-loglinear", "v2-loglinear", "v3-loglinear"]
WORDS = ["We", "saw", "the", "zebra", "."]
ODD_VALUES = [None, -1, 0, 2.5, 10**30, math.nan, "x", [], [7]]


@pytest.fixture(scope="module", params=KINDS)
def parts(request):
    """The header and arrays of a small model."""
    with open_archive(RELEASED / f"{request.param}.model", "parser", FORMAT_VERSION) as content:
        return content


def reopened(header, arrays):
    write_archive(content := io.BytesIO(), "parser", header["version"], header, arrays)
    return Parser(ParserModel.load(content))


def is_refused(header, arrays):
    try:
        parser = reopened(header, arrays)
    except InputError:
        return True
    k, dependencies = 2 if parser._model.projections else 1, "ud" if parser._model.has_ud else None
    parse = parser.parse(WORDS, k=k, dependencies=dependencies)
    assert parse.tree.leaves() == WORDS and len(parse.heads) == len(WORDS)
    assert not math.isnan(parse.score)
    parser.describe()
    return False


def places(value, path=()):
    """Paths into a header. Of many like things, only the first."""
    if isinstance(value, dict | list):
        keys = list(value) if isinstance(value, dict) else range(min(len(value), 1))
        for key in keys if len(keys) <= 12 else keys[:1]:
            yield (*path, key)
            yield from places(value[key], (*path, key))


def test_any_change_to_the_header(parts):
    header, arrays = parts
    assert not is_refused(header, arrays)
    for *path, last in places(header):
        if path[:1] in (["tokeniser"], ["facts"]):  # no kernel sees these
            continue
        changed = parent = copy.deepcopy(header)
        for key in path:
            parent = parent[key]
        for parent[last] in ODD_VALUES:
            is_refused(changed, arrays)


def test_version_2_may_hold_a_lexicon_of_lemmas_by_upos_and_word():
    with open_archive(RELEASED / "v2-loglinear.model", "parser", FORMAT_VERSION) as content:
        header, arrays = content
    ud = header["parameters"]["ud"]
    del ud["irregular"]
    ud["lexicon"] = {"VERB": {"saw": "behold"}}
    assert reopened(header, arrays).parse(WORDS, dependencies="ud").ud.lemmas[1] == "behold"
    for odd in ODD_VALUES:
        for ud["lexicon"] in (odd, {"VERB": odd}, {"VERB": {"saw": [odd]}}):
            assert is_refused(header, arrays)


def variations(array, random):
    yield from (array[1:], array[..., :-1], array[..., ::-1], array.T, array[None], array[:0])
    yield from (array.astype(kind) for kind in (">f8", ">i8", "u1", "S1"))
    if array.dtype.kind == "f":
        yield np.full(array.shape, 3e38, np.float32)
        return
    for value in [-2, -1, 0, 1, array.max(), array.max() + 1, 2**31 - 1, 2**40] * 3:
        changed = array.astype(np.int64)
        changed.flat[random.integers(array.size)] = value
        yield changed


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # of overflows, and of the casts above
def test_any_change_to_an_array(parts):
    (header, arrays), random = parts, np.random.default_rng(0)
    for name, array in arrays.items():
        outcomes = [is_refused(header, arrays | {name: v}) for v in variations(array, random)]
        assert any(outcomes), name


@pytest.mark.parametrize("value", [-2, -1, 0, 1, 2, 10**6])
def test_every_field_of_a_binary_and_a_unary_rule(parts, value):
    header, arrays = parts
    for field, rule in np.ndindex(5, 2):
        table = arrays["grammar"].copy()
        table[field, -rule] = value
        refused = is_refused(header, arrays | {"grammar": table})
        if (field, rule) == (2, 1):  # a unary rule's right child
            assert refused == (value != -1)


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf])
def test_weights_that_are_not_finite_are_refused(parts, value):
    header, arrays = parts
    for name, array in arrays.items():
        spoilt = array.astype(np.float32)
        spoilt.flat[-1] = value
        with pytest.raises(InputError, match="not a finite number"):
            reopened(header, arrays | {name: spoilt})
    assert is_refused(header | {"dependency_weight": value}, arrays)
    for name in {"strengths", "joint_strengths"} & set(header["parameters"]):
        spoilt = {name: [*header["parameters"][name][1:], value]}
        assert is_refused(header | {"parameters": header["parameters"] | spoilt}, arrays)


@pytest.mark.parametrize("shape", ["(1000000000000000,)", "(1,", "(-1,)"])
def test_an_array_that_misstates_its_shape_is_refused(tmp_path, shape):
    description = f"{{'descr': '<i8', 'fortran_order': False, 'shape': {shape}}}".encode()
    (path := tmp_path / "model").write_bytes((RELEASED / "v1-counts.model").read_bytes())
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("more.npy", b"\x93NUMPY\1\0" + bytes([len(description), 0]) + description)
    with pytest.raises(InputError, match="damaged"):
        Parser.load(path)
