"""When workers are forked."""

import sys
from types import SimpleNamespace

import pytest

from factored_astar._batch import processes


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
@pytest.mark.parametrize("is_in_use", [False, True])
def test_a_process_that_uses_a_gpu_is_not_forked(is_in_use, monkeypatch):
    monkeypatch.setattr(processes.threading, "active_count", lambda: 1)
    monkeypatch.setitem(
        sys.modules, "torch.cuda", SimpleNamespace(is_initialized=lambda: is_in_use)
    )
    assert processes.may_fork() != is_in_use
