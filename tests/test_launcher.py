"""Ctrl-C while the command starts. The command sends it to itself, at a chosen place."""

import os
import signal
import subprocess
import sys

import pytest

from tests.support import ROOT

# It starts the entry point as pip's script does, and calls `interrupt` on importing one module.
PROGRAM = """
import configparser, importlib, signal, sys

def plainly():
    signal.raise_signal(signal.SIGINT)

def as_another_error():  # as a compiled module does
    try:
        plainly()
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None

def swallowed():
    try:
        plainly()
    except BaseException:
        pass

class Finder:
    def find_spec(self, name, *_):
        if name == module:
            globals()[interrupt]()

module, interrupt = sys.argv[1:3]
del sys.argv[1:3]
(setup := configparser.ConfigParser()).read("setup.cfg")
entry, function = setup["options.entry_points"]["console_scripts"].split()[-1].split(":")
sys.meta_path.insert(0, Finder())
sys.exit(getattr(importlib.import_module(entry), function)())
"""
IN_A_DESTRUCTOR = """
import signal

class Handle:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

Handle()
"""


def launch(module, interrupt, *arguments, **options):
    command = [sys.executable, "-c", PROGRAM, module, interrupt, *map(str, arguments)]
    finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, **options)
    return finished.returncode, finished.stderr.strip()


@pytest.mark.parametrize(
    "module, interrupt",
    [
        ("kc_cli", "plainly"),
        ("kc_cli.errors", "plainly"),
        ("click", "plainly"),
        ("pydantic", "as_another_error"),
        ("pydantic", "swallowed"),
    ],
)
def test_ctrl_c_in_an_import_ends_the_command_with_one_word(module, interrupt):
    assert launch(module, interrupt, "select", "--help") == (130, "Interrupted.")


def test_ctrl_c_in_a_destructor_is_not_lost(tmp_path):
    """Compiling runs thousands of them."""
    (path := tmp_path / "ping.py").write_text(IN_A_DESTRUCTOR)
    arguments = ["select", f"{path}:ping", "-k", 2, "--items", 4, "--noise", 0]
    arguments += ["--journal", tmp_path / "journal"]
    assert launch("", "", *arguments) == (130, "Interrupted.")


@pytest.mark.skipif(os.name != "posix", reason="it needs a signal's setting to be inherited")
def test_a_background_job_stays_deaf():
    def ignore():
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    assert launch("click", "plainly", "--version", preexec_fn=ignore) == (0, "")
