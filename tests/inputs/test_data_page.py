"""The examples of docs/data.md, followed as a guide is."""

import re

from tests.guides import follow
from tests.support import ROOT

_FILE = re.compile(r"Here is\s`(\w+\.csv)`.*?```csv\n(.*?)```", re.DOTALL)


def test_the_page_shows_what_its_commands_give(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/data.md").read_text(encoding="utf-8")
    files = dict(_FILE.findall(page))
    assert files
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    assert follow(page) == page
