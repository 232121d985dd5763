import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from factored_astar.cli import cli

# Seeded, and without deadlines, since a first example may compile a kernel.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_itemcollected(item):
    if "corpora" in item.fixturenames:
        item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def corpora():
    """The folder with benchmark/, data/ and reference/. Tests that need it skip without it."""
    folder = os.environ.get("FACTORED_ASTAR_DATA")
    if not folder:
        pytest.skip("FACTORED_ASTAR_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def run():
    """Run the command line in this process; the result has stdout, stderr and exit_code."""

    def invoke(*arguments, stdin=None):
        words = [str(argument) for argument in arguments]
        return CliRunner().invoke(cli, words, input=stdin, catch_exceptions=False)

    return invoke
