import sys

import pytest

from factored_astar._batch import processes


@pytest.fixture
def jobs(request, monkeypatch):
    """1, or 2 with workers that are forked, as on Linux, or spawned, as on macOS and Windows."""
    if request.param == "forked" and sys.platform != "linux":
        pytest.skip("only Linux forks")
    if request.param == "spawned":
        monkeypatch.setattr(processes, "may_fork", lambda: False)
    return 1 if request.param == "alone" else 2


def with_jobs(*kinds):
    return pytest.mark.parametrize("jobs", kinds or ["alone", "forked", "spawned"], indirect=True)
