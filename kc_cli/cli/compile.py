"""kc compile: fill the cache of kernels ahead of time."""

from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import closing
from typing import Any

import click

from kc_cli.errors import InputError

PARTS = "greedy", "cover", "mean", "constrained", "sampling", "reading"


@click.command("compile")
@click.argument("parts", metavar="[PART]...", nargs=-1, type=click.Choice(PARTS))
@click.option(
    "--metric",
    "metrics",
    metavar="NAME",
    multiple=True,
    default=["sqeuclidean", "euclidean"],
    show_default=True,
    help="A metric that your jobs use. Repeat it for more.",
)
@click.option(
    "--dtype",
    "dtypes",
    type=click.Choice(["float64", "float32", "uint8"]),
    multiple=True,
    default=["float64"],
    show_default=True,
    help="The type of your points' numbers. Repeat it for more.",
)
@click.option("--jobs", type=click.IntRange(1), help="Worker processes.  [default: all cores]")
def compile_kernels(
    parts: tuple[str, ...], metrics: tuple[Any, ...], dtypes: tuple[str, ...], jobs: int | None
) -> None:
    """Compile ahead of time what a first use would wait for.

    A PART is greedy, cover, mean, constrained, sampling (the algorithms that count their queries)
    or reading (of large text files). By default it compiles them all.

    \b
    Examples:
      kc compile
      kc compile greedy --metric cosine --dtype float32
    """
    from tqdm import tqdm

    from kc_cli.cli.rehearsals import Points, rehearsals
    from kc_cli.datasets.metrics import find_metric
    from kc_cli.experiments.local import worker_count
    from kc_cli.numerics.kernel_cache import cache_folder
    from kc_cli.processes import WAIT_SECONDS, ProcessPool
    from kc_cli.progress import redraw_seconds

    names: list[Any] = list(dict.fromkeys(find_metric(metric).name for metric in metrics))
    if (folder := cache_folder()) is None:
        raise InputError("no folder for compiled code can be written; set KC_CACHE_DIR to one")
    planned = rehearsals(parts or PARTS, [Points(name, own) for own in dtypes for name in names])
    form = "Compiling: {n} of {total} parts |{bar}| {elapsed}"
    bar = tqdm(total=len(planned), bar_format=form, mininterval=redraw_seconds(), miniters=0)
    with closing(ProcessPool(worker_count(jobs, len(planned)))) as pool, bar:
        running = {pool.submit(rehearsal.perform): rehearsal.part for rehearsal in planned}
        while running:
            for future in wait(running, WAIT_SECONDS, FIRST_COMPLETED).done:
                part = running.pop(future)
                if error := future.exception():
                    raise InputError(f"could not compile '{part}': {error}")
            bar.update(len(planned) - len(running) - bar.n)
    click.echo(f"The compiled code is in {folder}")
