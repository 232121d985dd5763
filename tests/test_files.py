"""A file is written whole or not at all, whatever ends the writing."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from factored_astar import InputError
from factored_astar._files import atomic_write, check_writable

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses signals, modes and devices")

WRITER = """
import os, signal, sys
from factored_astar._files import atomic_write

signal.signal(signal.{name}, signal.{action})
with atomic_write(sys.argv[1] + "/old") as one, atomic_write(sys.argv[1] + "/new") as two:
    one.write(b"after")
    os.kill(os.getpid(), signal.{name})
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "action", "left"),
    [
        ("SIGTERM", "SIG_DFL", {"old": "before"}),
        ("SIGHUP", "SIG_DFL", {"old": "before"}),
        ("SIGHUP", "SIG_IGN", {"old": "after", "new": ""}),  # as under nohup
    ],
)
def test_a_signal_that_ends_the_process_leaves_no_draft(name, action, left, tmp_path):
    (tmp_path / "old").write_text("before")
    done = subprocess.run([sys.executable, "-c", WRITER.format(name=name, action=action), tmp_path])
    assert done.returncode == (-signal.Signals[name] if action == "SIG_DFL" else 0)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == left


def test_a_private_file_with_a_long_name_stays_private(tmp_path):
    (path := tmp_path / ("x" * 250)).touch(0o600)
    before = signal.getsignal(signal.SIGTERM)
    with atomic_write(path) as stream:
        stream.write(b"new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)
    assert signal.getsignal(signal.SIGTERM) is before


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_device_needs_no_writable_folder_and_is_named_when_full(monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(OSError, match="/dev/full"), atomic_write("/dev/full") as stream:
        stream.write(b"text")


def test_a_link_into_a_missing_folder_is_refused_before_the_work(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "gone" / "out")
    with pytest.raises(InputError, match=r"there is no folder .*gone"):
        check_writable(tmp_path / "link")
