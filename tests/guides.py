"""Follows a guide in an empty folder, as its reader would.

    python -m tests.guides [docs/guides/NAME.md]...

redraws the pictures, and rewrites each output that is no longer true. In a guide:

- A `python` or `yaml` block that starts with a comment such as `# towns.py` is saved by that name.
- A `console` block is run. Its commands are `kc`, `python FILE` and `head -n N FILE`.
  In an output, `...` stands for any text, and a line of `...` for any lines. Put one back, after
  a rewrite, wherever the output depends on the processor, as the `queries` of `cover` do.
  The numbers in a line with an estimate may be off by 15%, as they depend on the processor.
- A `pycon` block is run by doctest. Other blocks, such as `sh`, are only shown.
- A picture is the file of that name which the commands wrote. `examples/` is at hand.
"""

import doctest
import io
import os
import re
import runpy
import shlex
import shutil
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import numpy as np

from kc_cli.cli import main
from tests.support import ROOT

GUIDES = sorted((ROOT / "docs/guides").glob("*.md"))

_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_STEP = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
# Progress bars, and what is said on a first use alone.
_PASSING = re.compile(r"^(\r.*|Compiling .*|Generating .*, once)\n", re.MULTILINE)
# A time in seconds, and the last column of a table if that holds them.
_SECONDS = re.compile(r"[\d.]+ s\b")
_SECONDS_COLUMN = re.compile(r"^\|.*\| +seconds \|\n(\|.*\n)+", re.MULTILINE)
_ESTIMATE = re.compile(r"^.*\(an estimate\).*$", re.MULTILINE)
_NUMBER = re.compile(r"\d+\.?\d*")


def follow(guide: str, renews_estimates: bool = False) -> str:
    """Run it in the current folder. Returns it with the true output wherever it shows another."""
    shutil.copytree(ROOT / "examples", "examples")
    names = {}

    def run_block(block):
        language, text = block.groups()
        if language == "console":
            text = _STEP.sub(lambda step: _run_step(step, renews_estimates), text)
        elif language == "pycon":
            _run_examples(text, names)
        elif language != "sh" and (file := re.match(r"# (\w+\.\w+)\n", text)):
            Path(file[1]).write_text(text, encoding="utf-8")
        return f"```{language}\n{text}```"

    return _BLOCK.sub(run_block, guide)


def pictures_of(guide: str) -> list[str]:
    return re.findall(r"!\[[^]]*\]\(([^/)]+)\)", guide)


def is_shown(output: str, shown: str) -> bool:
    output = _with_estimates_as_shown(output, shown)
    pattern = re.escape(_without_timings(shown))
    pattern = re.sub(r"(?m)^\\\.\\\.\\\.\\\n", lambda _: r"(?:.*\n)*?", pattern)
    return bool(re.fullmatch(pattern.replace(r"\.\.\.", ".*"), _without_timings(output)))


def _with_estimates_as_shown(output, shown):
    for line, other in zip(_ESTIMATE.findall(output), _ESTIMATE.findall(shown), strict=False):
        numbers, others = ([float(x) for x in _NUMBER.findall(text)] for text in (line, other))
        is_alike = _NUMBER.sub("", line) == _NUMBER.sub("", other)
        if is_alike and np.allclose(numbers, others, rtol=0.15):
            output = output.replace(line, other)
    return output


def _without_timings(text):
    text = _SECONDS_COLUMN.sub(lambda table: re.sub(r"(?m)[^|\n]*\|$", "", table[0]), text)
    return _SECONDS.sub("s", text)


def _run_step(step, renews_estimates):
    command, shown = step.groups()
    output = _output_of(*shlex.split(command.replace("\\\n", ""), comments=True))
    if renews_estimates:  # so that they agree with the pictures
        shown = _with_estimates_as_shown(shown, output)
    return f"$ {command}\n{shown if is_shown(output, shown) else output}"


def _output_of(program, *arguments):
    """Both streams, as a terminal shows them. In this process, since a new one takes a second."""
    with redirect_stdout(screen := io.StringIO()), redirect_stderr(screen):
        match program, arguments:
            case "kc", _:
                code = main(list(arguments))
                assert code == 0, screen.getvalue()
            case "python", [script, *_]:
                with patch.object(sys, "argv", list(arguments)):
                    runpy.run_path(script, run_name="__main__")
            case "head", ["-n", count, file]:
                print(*Path(file).read_text("utf-8").splitlines()[: int(count)], sep="\n")
            case _:
                raise ValueError(f"a guide cannot run {shlex.join([program, *arguments])}")
    return re.sub(r"(?m) +$", "", _PASSING.sub("", screen.getvalue()))


def _run_examples(text, names):
    examples = doctest.DocTestParser().get_doctest(text, names, "the guide", None, 0)
    report = io.StringIO()
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    assert not runner.run(examples, out=report.write, clear_globs=False).failed, report.getvalue()
    names.update(examples.globs)


def redraw(page: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        guide = follow(page.read_text(encoding="utf-8"), renews_estimates=True)
        for picture in pictures_of(guide):
            shutil.copyfile(picture, page.with_name(picture))
        os.chdir(ROOT)
    page.write_text(guide, encoding="utf-8")


if __name__ == "__main__":
    os.environ.pop("KC_DATA_DIR", None)  # no picture may be made of the real datasets
    for page in [Path(argument).resolve() for argument in sys.argv[1:]] or GUIDES:
        redraw(page)
