"""Downloading a dataset: the only use of the network in this package."""

import logging
import sys
from pathlib import Path

import pooch

from kc_cli.datasets.named.entry import Download
from kc_cli.datasets.named.locations import download_folder
from kc_cli.errors import InputError
from kc_cli.files import replacing

_TIMEOUT_SECONDS = 30


def fetch(download: Download) -> Path:
    """Download a file and verify it. On any failure, nothing is left behind."""
    target = download_folder() / download.filename
    by_hand = f"try again, or save the file yourself as {target}"
    downloader = pooch.HTTPDownloader(
        progressbar=sys.stderr.isatty(), chunk_size=1 << 16, timeout=_TIMEOUT_SECONDS
    )
    algorithm, expected = download.checksum.split(":")
    logging.getLogger("kc").info("Downloading %s", download.url)
    with replacing(target) as temporary:
        temporary.touch()  # A folder that cannot be written to is no fault of the network.
        try:
            downloader(download.url, str(temporary), None)
        except OSError as error:
            raise InputError(
                f"cannot download {download.url}: {_root_cause(error)}; {by_hand}"
            ) from error
        digest = download.digest or (lambda path: pooch.file_hash(str(path), algorithm))
        if digest(temporary) != expected:
            raise InputError(f"{download.url}: the download has the wrong checksum; {by_hand}")
    return target


def _root_cause(error: BaseException) -> BaseException:
    """Return the innermost error, such as "connection refused", which the HTTP library wraps."""
    while cause := error.__cause__ or error.__context__:
        error = cause
    return error
