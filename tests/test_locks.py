import errno
import os
import signal
import subprocess
import sys

import pytest

from kc_cli.errors import InputError
from kc_cli.locks import exclusive, try_lock

HOLDER_WITH_A_CHILD = """
import os, pathlib, sys
from kc_cli.locks import exclusive

with exclusive(pathlib.Path(sys.argv[1]), "busy"):
    if os.fork() == 0:
        print("forked", flush=True)
    sys.stdin.read()
"""

# Hooks run in the order of their registration, so this child stops before it has closed anything.
HOLDER_WITH_A_SLOW_CHILD = """
import os, pathlib, sys
os.register_at_fork(after_in_child=lambda: (sys.stdin.read(), os._exit(0)))
from kc_cli.locks import exclusive

with exclusive(pathlib.Path(sys.argv[1]), "busy"):
    os.fork()
print("released", flush=True)
os.wait()
"""
HOLDER_WHOSE_CHILD_LEAVES = """
import os, pathlib, sys
from kc_cli.locks import exclusive

with exclusive(pathlib.Path(sys.argv[1]), "busy"):
    if os.fork():
        os.wait()
        print("left", flush=True)
        sys.stdin.read()
"""


def is_free(path):
    try:
        with exclusive(path, "busy"):
            return True
    except InputError as error:
        assert str(error) == "busy"
        return False


def test_a_file_has_one_holder_under_any_name_and_no_litter_is_left(tmp_path):
    journal, link = tmp_path / "journal", tmp_path / "link"
    journal.write_text("answers")
    link.symlink_to(journal)
    with exclusive(journal, "busy"):
        assert not is_free(journal) and not is_free(link)
    assert is_free(journal) and journal.read_text() == "answers"
    assert set(tmp_path.iterdir()) == {journal, link}


@pytest.mark.parametrize("name", ["journal", "."])
@pytest.mark.parametrize("cause", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_gets_a_warning(tmp_path, monkeypatch, caplog, name, cause):
    def flock(*_):
        raise OSError(cause, os.strerror(cause))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    assert is_free(tmp_path / name)
    assert "cannot be locked" in caplog.text


@pytest.mark.parametrize("name, locked", [("journal", "journal"), (".", ".lock")])
def test_the_lock_of_the_first_release_is_respected_both_ways(tmp_path, name, locked):
    with (tmp_path / locked).open("ab") as file:
        with exclusive(tmp_path / name, "busy"):
            assert not try_lock(file)
        assert try_lock(file)
        assert not is_free(tmp_path / name)


@pytest.mark.parametrize("name", ["journal", "."])
def test_a_forked_child_does_not_keep_the_lock_of_a_killed_parent(tmp_path, name):
    command = [sys.executable, "-c", HOLDER_WITH_A_CHILD, tmp_path / name]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline() == b"forked\n"
        assert not is_free(tmp_path / name)
        os.kill(parent.pid, signal.SIGKILL)
        parent.wait()
        assert is_free(tmp_path / name)


@pytest.mark.parametrize("name", ["journal", "."])
def test_a_lock_is_free_at_once_though_a_child_was_just_forked(tmp_path, name):
    command = [sys.executable, "-c", HOLDER_WITH_A_SLOW_CHILD, tmp_path / name]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline() == b"released\n"
        assert is_free(tmp_path / name)


def test_a_child_that_leaves_the_block_does_not_free_its_parents_lock(tmp_path):
    command = [sys.executable, "-c", HOLDER_WHOSE_CHILD_LEAVES, tmp_path / "journal"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline() == b"left\n"
        with (tmp_path / "journal").open("ab") as file:
            assert not try_lock(file)
