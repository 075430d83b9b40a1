"""Words in a message that are meant to be pasted into a shell."""

import sys
from pathlib import Path

import pytest

from kc_cli.text import shell_words


@pytest.mark.parametrize(
    "word, typed",
    [
        ("--kind", "--kind"),
        (r"C:\data\a.csv", r"C:\data\a.csv"),
        ("travel time", '"travel time"'),
        ("it's", '"it\'s"'),
        (";", '";"'),
        ("a&b", '"a&b"'),
        ("", '""'),
        ('5" disk', '"5"" disk"'),
        ("my data\\", '"my data\\\\"'),
    ],
)
def test_on_windows_a_word_gets_double_quotes(monkeypatch, word, typed):
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell_words([word]) == typed


def test_inspect_and_init_quote_for_the_system(kc, monkeypatch):
    Path("t.csv").write_text("name,far east,y\nAsh,0,0\nBay,1,0\nCove,9,9\n")
    assert kc("inspect", "t.csv").code == 0  # so that no library is imported under a false name
    for platform, quote in ("linux", "'"), ("win32", '"'):
        monkeypatch.setattr(sys, "platform", platform)
        assert f"{quote}far east{quote}" in kc("inspect", "t.csv").out.partition("pin it")[2]
        assert f"kc run {quote}my {platform}{quote}" in kc("init", f"my {platform}").err
