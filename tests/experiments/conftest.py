import pytest

from kc_cli.experiments import runner
from kc_cli.experiments.instances import load_inputs
from kc_cli.experiments.perform import failure, perform


@pytest.fixture
def made(monkeypatch):
    """Make runs in this process, which is quicker, and list them."""
    runs_made = []

    def in_process(runs, jobs):
        for run in runs:
            runs_made.append(run)
            try:
                yield perform(run, load_inputs(run.cell.inputs))
            except Exception as error:
                yield failure(run, error)

    monkeypatch.setattr(runner, "run_locally", in_process)
    return runs_made
