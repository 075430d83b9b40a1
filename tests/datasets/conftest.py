from pathlib import Path

import pytest


@pytest.fixture
def data_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    """An empty $KC_DATA_DIR, on a machine that has no data or cache anywhere else."""
    folder = tmp_path / "datasets"
    folder.mkdir()
    monkeypatch.setenv("KC_DATA_DIR", str(folder))
    monkeypatch.setenv("KC_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    return folder
