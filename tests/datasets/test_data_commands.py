"""`kc data`, against a server on loopback. No test reaches the real addresses."""

import hashlib
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from click.testing import CliRunner

from kc_cli.cli.data import data
from kc_cli.datasets.named import NAMED
from kc_cli.errors import InputError

BODY = b"a dataset" * 1000


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        status, body = self.server.answer
        self.send_response(status)
        self.send_header("Content-Length", str(len(BODY)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def server(data_folder, monkeypatch):
    """Every dataset's download points here."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.answer = 0, (200, BODY)
        url = f"http://127.0.0.1:{server.server_port}/file"
        checksum = f"sha256:{hashlib.sha256(BODY).hexdigest()}"
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        for name, entry in NAMED.items():
            if entry.download:
                download = replace(entry.download, url=url, checksum=checksum, digest=None)
                monkeypatch.setitem(NAMED, name, replace(entry, download=download))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def kc_data(*arguments):
    return CliRunner().invoke(data, arguments, catch_exceptions=False).stdout


def test_fetch_gets_only_what_is_missing(server, data_folder):
    assert kc_data("status").count("missing") == 4
    assert "saved to" in kc_data("fetch", "zappos")
    assert "zappos: already at" in kc_data("fetch")
    assert "nothing to download" in kc_data("fetch", "synthetic_images")
    assert server.requests == 3  # the two sets of latencies share a file
    assert [path.read_bytes() for path in data_folder.iterdir()] == [BODY] * 3
    assert str(data_folder / "tiny-imagenet-200.zip") in kc_data("status")


@pytest.mark.parametrize(
    "status, body, message",
    [(404, BODY, "404"), (200, BODY[::-1], "wrong checksum"), (200, BODY[:99], "try again")],
    ids=["not found", "altered", "cut short"],
)
def test_a_failed_download_leaves_nothing(server, data_folder, status, body, message):
    server.answer = status, body
    with pytest.raises(InputError, match=message):
        kc_data("fetch", "zappos")
    assert not list(data_folder.iterdir())


def test_fetch_suggests_a_name():
    with pytest.raises(InputError, match="did you mean 'zappos'"):
        kc_data("fetch", "zapos")
