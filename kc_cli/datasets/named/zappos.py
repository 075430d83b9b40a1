"""Judgments on 85 shoes of UT Zappos50K, collected by Heim, Berger, Seversky and Hauskrecht."""

from kc_cli.datasets.dataset import Dataset
from kc_cli.datasets.named.entry import Download, Entry
from kc_cli.datasets.named.locations import require
from kc_cli.inputs import read_input

DOWNLOAD = Download(
    url="https://raw.githubusercontent.com/stsievert/salmon/"
    "3e92c9c6c364c0a15a6f344607324b8f83d914eb/examples/zappos/_raw/deconflicted_triplets.csv.zip",
    checksum="sha256:c36e790fbea1f992e44237be15a90781ff7e1d7bb827170bcd7603eb9dcbd02f",
    filename="deconflicted_triplets.csv.zip",
    unpacked="deconflicted_triplets.csv",
)


def load() -> Dataset:
    return read_input(require("zappos", DOWNLOAD), "triplets")


ENTRY = Entry(
    kind="triplets", summary="judgments on 85 shoes; 0.8 MB", load=load, download=DOWNLOAD
)
