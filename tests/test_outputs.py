"""An output never destroys an input, and treats links, pipes and modes as a shell would."""

import errno
import os
import stat
import sys
import threading
from pathlib import Path

import pytest

from tests.support import stored_rows

POINTS = "name,x,y\nAsh,0,0\nBay,1,0\nCove,9,9\n"
SELECT = ["select", "t.csv", "-k", 2]
MEASURE = ["select", "ping.py:measure", "-k", 2, "--items", 4, "--noise", 0, "--objective", "cover"]
HEADER = "position,name,center_position"
posix = pytest.mark.skipif(os.name != "posix", reason="it needs links, pipes and modes")


@pytest.fixture(autouse=True)
def _inputs(kc):
    Path("t.csv").write_text(POINTS)
    Path("w.csv").write_text("5\n1\n3\n")
    Path("outputs_helper.py").write_text("SCALE = 2\n")
    Path("ping.py").write_text("import outputs_helper\ndef measure(i, j):\n    return abs(i - j)\n")


def test_a_folder_that_refuses_files_is_tried_once_as_windows_needs(kc, monkeypatch):
    """There, `os.access` says yes to any folder, and `tempfile` then tries name after name."""
    (locked := Path("locked").resolve()).mkdir()
    tries, real_open = [], os.open

    def refuse(path, *arguments, **keywords):
        if not Path(path).is_relative_to(locked):
            return real_open(path, *arguments, **keywords)
        tries.append(path)
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(os, "open", refuse)
    assert kc(*SELECT, "--assignments", "locked/a.csv").refused("locked", "Permission denied")
    assert len(tries) == 1


def contents():
    return {path: path.read_bytes() for path in Path().glob("*.*") if path.is_file()}


@pytest.mark.parametrize(
    "target", ["ping.py", "outputs_helper.py", "ping-py-measure.journal.jsonl"]
)
def test_a_function_and_its_journal_are_not_overwritten(kc, target, monkeypatch):
    monkeypatch.delitem(sys.modules, "outputs_helper", raising=False)
    monkeypatch.setattr("sys.path", list(sys.path))
    assert kc(*MEASURE).code == 0
    before = contents()
    assert kc(*MEASURE, "--assignments", target).refused(target)
    assert contents() == before


@pytest.mark.parametrize("when", ["loaded", "called"])
def test_a_file_that_the_function_reads_is_not_overwritten(kc, when):
    reading = "np.loadtxt('w.csv')"
    top, inner = (reading, "W") if when == "loaded" else (None, reading)
    Path("ping.py").write_text(
        f"import numpy as np\nW = {top}\ndef measure(i, j):\n    return abs({inner}[i] - j)\n"
    )
    finished = kc("select", "ping.py:measure", "-k", 2, "--items", 3, "--objective", "cover",
                  "--noise", 0, "--assignments", "w.csv")  # fmt: skip
    assert finished.code != 0
    assert "w.csv: is an input" in finished.err
    assert ("covering radius" in finished.out) == (when == "called")
    assert Path("w.csv").read_text() == "5\n1\n3\n"


@posix
@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("read", ["t.csv", "w.csv"])
def test_an_input_is_known_by_any_name(kc, link, read):
    link(read, "alias.csv")
    before = contents()
    options = ["--outliers", 1, "--weights", "w.csv", "--assignments", "alias.csv"]
    assert kc(*SELECT, *options).refused("alias.csv", "input")
    assert contents() == before


def test_the_file_behind_standard_input_is_an_input(start_kc):
    with Path("t.csv").open() as file:
        process = start_kc("select", "-", "-k", 2, "--assignments", "t.csv", stdin=file)
        assert "is an input" in process.communicate()[1]
    assert Path("t.csv").read_text() == POINTS


@posix
def test_a_link_is_followed_and_a_mode_is_kept(kc):
    Path("private.csv").write_text("old")
    Path("private.csv").chmod(0o640)
    Path("link.csv").symlink_to("private.csv")
    assert kc(*SELECT, "--assignments", "link.csv").code == 0
    assert Path("link.csv").is_symlink() and Path("private.csv").read_text().startswith(HEADER)
    assert stat.S_IMODE(Path("private.csv").stat().st_mode) == 0o640
    os.link("private.csv", "twin.csv")
    assert kc("select", "t.csv", "-k", 1, "--assignments", "twin.csv").code == 0
    assert Path("twin.csv").samefile("private.csv")


@posix
def test_a_pipe_is_written_to(kc):
    os.mkfifo(pipe := Path("pipe").resolve())
    received = []
    reader = threading.Thread(target=lambda: received.append(pipe.read_text()), daemon=True)
    reader.start()
    assert kc(*SELECT, "--assignments", "pipe").code == 0
    reader.join(30)
    assert pipe.is_fifo() and received[0].startswith(HEADER)


def test_a_dash_is_standard_output(kc, config):
    finished = kc(*SELECT, "--assignments", "-")
    assert finished.out.startswith(HEADER) and len(finished.out.splitlines()) == 4
    assert "covering radius" in finished.err
    assert kc(*SELECT, "--assignments", "-", "--json").refused("--json and --assignments")
    assert "repetitions" in kc("init", "-").out
    assert kc("bounds", config(), "--out", "-").out.startswith("dataset,")
    assert kc("run", config(), "--out", "-").refused("folder")
    assert not Path("-").exists()


@pytest.mark.parametrize("target", ["t.csv/a.csv", "folder", "x" * 300])
def test_a_path_that_cannot_be_written_is_refused_before_any_call(kc, target):
    Path("folder").mkdir()
    assert kc(*MEASURE, "--assignments", target).refused(target, "cannot write")
    assert not list(Path().glob("*.jsonl"))


def test_the_result_outlives_a_full_disk(kc, monkeypatch):
    def fsync(descriptor):
        monkeypatch.setattr(os, "fsync", lambda _: None)
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("a.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", fsync)
    finished = kc(*SELECT, "--assignments", "a.csv", "--picture", "p.png")
    assert finished.code == 2 and "Cove" in finished.out and "a.csv: cannot write" in finished.err
    assert Path("a.csv").read_text() == "old" and Path("p.png").is_file()


@posix
def test_a_report_does_not_take_the_name_of_a_file_of_results(kc, config):
    assert kc("run", config(repetitions=1), "--jobs", 1, "--out", "r").code == 0
    assert kc("report", "r", "--out", "r/set_aside.csv").refused("set_aside.csv", "input")


def test_reports_and_runs_keep_off_what_they_read(kc, config):
    assert kc("run", config(repetitions=1), "--jobs", 1).code == 0
    rows = stored_rows("results/small")
    os.link("results/small/runs.csv", "table.csv")
    assert kc("report", "results", "--out", "table.csv").refused("table.csv", "input")
    assert kc("report", "results", "--out", "-").out.startswith("## ")
    assert stored_rows("results/small") == rows
    Path("bounds.csv").write_text(POINTS)
    own = config(dataset={"name": "points", "path": "bounds.csv"})
    assert kc("bounds", own, "--out", ".").refused("bounds.csv", "input")
