import io

import numpy as np
import pytest

from factored_astar import InputError
from factored_astar._archive import open_archive, write_archive
from factored_astar._checks import require_finite


def test_every_half_precision_number_is_judged_as_numpy_judges_it():
    halves = np.arange(1 << 16, dtype=np.uint16).view(np.float16)
    require_finite({"all": halves[np.isfinite(halves)], "none": halves[:0]})
    for value in halves[~np.isfinite(halves)]:
        with pytest.raises(ValueError, match="not a finite number"):
            require_finite({"one": np.array([-1, value, 1], np.float16)})


@pytest.mark.parametrize(
    ("old", "new"), [(b"\x00\x3c\x00\x3c", b"\x01\x3c\x00\x3c"), (b"(900000,)", b"(100000,)")]
)
def test_a_changed_byte_fails_the_checksum_even_if_it_shortens_the_array(old, new):
    write_archive(content := io.BytesIO(), "toy", 1, {}, {"ones": np.ones(900_000, np.float16)})
    spoilt = io.BytesIO(content.getvalue().replace(old, new, 1))
    with pytest.raises(InputError, match="truncated or damaged"), open_archive(spoilt, "toy", 1):
        pass
