#!/usr/bin/env python3
"""Checks the manual's links and pages, and that the checker finds each kind of fault."""

import re
from pathlib import Path

from harness import BUILD, SOURCE, attempt, expect, run, run_tests, write_tree

BUILDER = SOURCE / "build-aux/build-manual"
SOUND = {
    "README.md": "# Top\n\n## Manual\n\n| Page |\n|---|\n| [B](docs/b.md) |\n| [A](docs/a.md) |\n",
    "docs/a.md": '# A\n\n## The `μ` & "ν"\n\n## Twice\n\n## Twice\n\n![Dot](dot.png)\n',
    "docs/b.md": "# B\n\n[1](a.md#the-μ--ν) [2](a.md#twice-1) [3](../README.md) `[4](code.md)`\n",
    "docs/dot.png": "dot",
}


def problems(folder: Path, files: dict[str, str]) -> list[str]:
    write_tree(folder, SOUND | files)
    done = attempt(BUILDER, folder, "--check", "--out", folder / "manual.html")
    expect(done.returncode, 1 if done.stderr else 0)
    return done.stderr.splitlines()


def test_nothing_is_broken_or_left_out(_: Path) -> None:
    run(BUILDER, SOURCE, "--check")


def test_built_page_stands_alone(_: Path) -> None:
    page = (BUILD / "docs/manual.html").read_text("utf-8")
    ids = re.findall(r'<\w+ id="([^"]*)"', page)
    expect(len(ids), len(set(ids)))
    links = set(re.findall(r'<a href="(?!https?:)([^"]*)"', page))
    assert links
    expect(links - {"#" + name for name in ids}, set())
    expect(set(re.findall(r'<img src="(.{0,11})', page)), {"data:image/"})


def test_order_links_and_pictures(folder: Path) -> None:
    expect(problems(folder, {}), [])
    page = (folder / "manual.html").read_text("utf-8")
    expect(re.findall(r'<article id="(\w+)"', page), ["README", "b", "a"])
    expect(re.findall(r'href="([^"]*)">\d<', page), ["#a.the-μ--ν", "#a.twice-1", "#README"])
    assert 'src="data:image/png;base64,ZG90"' in page


def test_broken_links(folder: Path) -> None:
    text = "# B\n\n[1](c.md) [2](a.md#gone) [3](#twice) ![4](gone.png)\n"
    wanted = [
        "docs/b.md: no such file: c.md",
        "docs/b.md: no such heading: a.md#gone",
        "docs/b.md: no such heading: #twice",
        "docs/b.md: no such picture in the checkout: gone.png",
    ]
    expect(problems(folder, {"docs/b.md": text}), wanted)


def test_page_missing_from_the_table(folder: Path) -> None:
    wanted = ["docs/c.md: is not in the README's table of the manual"]
    expect(problems(folder, {"docs/c.md": "# C\n"}), wanted)


def test_row_without_a_page(folder: Path) -> None:
    readme = SOUND["README.md"] + "| [C](docs/c.md) |\n"
    expect(problems(folder, {"README.md": readme}), ["README.md: no such file: docs/c.md"])


def test_faults_stop_no_build(folder: Path) -> None:
    write_tree(folder, SOUND | {"docs/b.md": "# B\n\n[1](c.md)\n"})
    run(BUILDER, folder, "--out", folder / "manual.html")


run_tests("manual", globals())
