from collections.abc import Callable
from pathlib import Path

import pytest

from kc_cli.datasets import Dataset
from kc_cli.inputs import ReadOptions, read_input


@pytest.fixture
def read(tmp_path: Path) -> Callable[..., Dataset]:
    """Save text or bytes as a file, and read it back as a user's input."""

    def save_and_read(content, kind=None, name="table.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_input(path, kind, ReadOptions(**options))

    return save_and_read
