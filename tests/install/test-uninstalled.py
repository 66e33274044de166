#!/usr/bin/env python3
"""Checks that a program in a build folder takes its translations from there."""

import shutil
from pathlib import Path

from harness import BUILD, run, run_tests, write_tree

CATALOGUE = r"""
msgid ""
msgstr "Content-Type: text/plain; charset=UTF-8\n"

msgid "Every command takes --help and --json."
msgstr "Für den Test übersetzt."
"""


def test_translations(folder: Path) -> None:
    messages = folder / "po/de/LC_MESSAGES"
    messages.mkdir(parents=True)
    write_tree(folder, {"de.po": CATALOGUE})
    run("msgfmt", folder / "de.po", "-o", messages / "epcd-lab.mo")
    epcd = shutil.copy(BUILD / "epcd", folder)
    german = {"LOCPATH": str(BUILD / "tests"), "LC_ALL": "de_DE.UTF-8"}

    assert "Für den Test übersetzt." not in run(epcd, "--help", env=german)
    (folder / "build.ninja").touch()
    assert "Für den Test übersetzt." in run(epcd, "--help", env=german)


run_tests("uninstalled", globals())
