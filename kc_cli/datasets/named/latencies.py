"""Round-trip times between the nodes of two networks, recorded by Zhu, Liu, Niu, Li and Zhao."""

import hashlib
import io
from functools import partial
from pathlib import Path

import numpy as np

from kc_cli.datasets.dataset import Dataset, Positions
from kc_cli.datasets.named.entry import Download, Entry
from kc_cli.datasets.named.locations import require
from kc_cli.errors import InputError
from kc_cli.inputs.bundle import open_bundle

_COMMIT = "a5845579654bf3b7f191d2697c0de24ec485b8e9"
_MOST_BYTES = 16 << 20  # the size limit of one recording's file


def _slices(path: Path, prefix: str) -> np.ndarray:
    with open_bundle(path) as bundle:
        files = [name for name in bundle.names if name.rpartition("/")[2].startswith(prefix)]
        try:
            matrices = [np.loadtxt(io.BytesIO(bundle.read(name, _MOST_BYTES))) for name in files]
            slices = np.stack(matrices)
        except ValueError as error:
            cause = f"its files {prefix}* are missing or damaged ({error})"
            raise InputError(f"{path}: {cause}") from None
    if slices.ndim != 3 or slices.shape[1] != slices.shape[2] or not (slices >= 0).all():
        raise InputError(f"{path}: its files {prefix}* are not square matrices of times")
    return slices


def _digest_of_values(path: Path) -> str:
    """Hash the values, since the host repacks the archive for each download and its bytes vary."""
    digest = hashlib.sha256()
    for prefix in ("SeattleData_", "PlanetLabData_"):
        digest.update(_slices(path, prefix).astype("<f8").tobytes())
    return digest.hexdigest()


DOWNLOAD = Download(
    url=f"https://github.com/uofa-rzhu3/NetLatency-Data/archive/{_COMMIT}.zip",
    checksum="sha256:7dc4fda4226f0d00772f01535f907b299039c8088734cc6dc79666bc4e70aba4",
    filename="NetLatency-Data.zip",
    unpacked=f"NetLatency-Data-{_COMMIT}",
    digest=_digest_of_values,
)


def _load(name: str, prefix: str) -> Dataset:
    """Load a network. A pair's distance is the mean of its recordings in both directions."""
    slices = _slices(require(name, DOWNLOAD), prefix)
    nodes = np.arange(slices.shape[1])
    slices[:, nodes, nodes] = 0
    mean = slices.mean(axis=0)
    return Dataset("distances", (mean + mean.T) / 2, Positions(len(nodes)), slices=slices)


SEATTLE = Entry(
    kind="distances",
    summary="688 recordings of 99 nodes' latencies; 21 MB with planetlab",
    load=partial(_load, "seattle", "SeattleData_"),
    download=DOWNLOAD,
)
PLANETLAB = Entry(
    kind="distances",
    summary="18 recordings of 490 nodes' latencies; 21 MB with seattle",
    load=partial(_load, "planetlab", "PlanetLabData_"),
    download=DOWNLOAD,
)
