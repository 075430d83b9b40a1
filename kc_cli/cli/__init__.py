"""The `kc` command. Its modules import the heavy parts only once a command runs."""

import errno
import io
import logging
import os
import sys

import click

from kc_cli import __version__
from kc_cli.cli.bounds import bounds
from kc_cli.cli.compare import compare
from kc_cli.cli.compile import compile_kernels
from kc_cli.cli.data import data
from kc_cli.cli.inspect import inspect
from kc_cli.cli.report import report, tables
from kc_cli.cli.run import batch, init, run, sweep
from kc_cli.cli.select import select
from kc_cli.errors import InputError
from kc_cli.text import terminal_safe

BAD_INPUT, INTERRUPTED = 2, 130


@click.group(
    commands=[
        run,
        sweep,
        batch,
        report,
        compare,
        tables,
        bounds,
        select,
        inspect,
        data,
        init,
        compile_kernels,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="kc")
def kc() -> None:
    """Greedy k-center from noisy or costly distances.

    \b
    Examples:
      kc select photos/ -k 5
      kc run configs/ds_ucb.yaml
      kc sweep --param delta
    """


class _SafeFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return terminal_safe(super().format(record))


def main(arguments: list[str] | None = None) -> int:
    """Run `kc`, and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names need not fit the terminal
    log, notices = logging.getLogger("kc"), logging.StreamHandler()
    notices.setFormatter(_SafeFormatter())
    log.addHandler(notices)
    log.setLevel(logging.INFO)
    try:
        return kc.main(arguments, prog_name="kc", standalone_mode=False) or 0
    except click.ClickException as error:
        error.message = terminal_safe(error.message)  # type: ignore[misc]
        error.show()
        return BAD_INPUT
    except (click.Abort, KeyboardInterrupt):
        click.echo("Interrupted.", err=True)
        return INTERRUPTED
    except InputError as error:
        return _refuse(str(error))
    except MemoryError:
        return _refuse("out of memory; try fewer items or a smaller k")
    except OSError as error:
        if error.errno == errno.ENOSPC:  # so that Python's last flush does not fail as well
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _refuse(f"{error.filename or 'output'}: {error.strerror or error}")
    finally:
        log.removeHandler(notices)


def _refuse(message: str) -> int:
    click.echo(f"Error: {terminal_safe(message)}", err=True)
    return BAD_INPUT
