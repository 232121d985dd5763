"""A signal handler that raises, such as a timeout, never crashes the process."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers"),
]


def survives(case):
    done = subprocess.run(
        [sys.executable, "-m", "tests.kernels.signalled", case],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


def test_a_handler_waits_until_the_result_has_been_converted():
    survives("signals_from_inside")


def test_a_handler_waits_for_the_compiler():
    survives("signals_while_compiling")


@pytest.mark.parametrize(
    "engine", ["parser", "forest", "loglinear", "lcfrs", "alignment", "transducer"]
)
def test_timeouts_leave_every_engine_whole(engine):
    survives(engine)
