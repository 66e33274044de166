#!/usr/bin/env python3
"""Shows that build-aux/check-layout passes what is allowed, and names each kind of fault."""

from pathlib import Path

from harness import BUILD, SOURCE, attempt, expect, run_tests, write_tree

ALLOWED = {
    "solver/a.h": '#include <glib.h>\n#include "config.h"\n',
    "hardware/a.h": '/* No gtk_init() here, and no\n#include "src/a.h" */\nchar *s = "GTK_X";\n',
    "src/a.h": '#include "hardware/a.h"\n#include "solver/a.h"\n',
    "ui/a.h": '#include <gtk/gtk.h>\n#include "src/a.h"\nGtkWidget *w;\n',
    "tests/a.h": '#include "src/a.h"\n',
    "tests/ui/a.h": "#include <gtk/gtk.h>\n",
    "tests/benchmarks/a.c": '#include "tests/ui/a.h"\nGtkWidget *w;\n',
}


def faults(folder: Path, files: dict[str, str], program: Path = BUILD / "epcd") -> list[str]:
    write_tree(folder, ALLOWED | files)
    done = attempt(SOURCE / "build-aux/check-layout", "--root", folder, program)
    expect(done.returncode, 1 if done.stderr else 0)
    return done.stderr.splitlines()


def test_allowed(folder: Path) -> None:
    expect(faults(folder, {}), [])


def test_includes_against_the_arrows(folder: Path) -> None:
    barred = {
        "solver": ["hardware", "src", "ui", "tests"],
        "hardware": ["solver", "src", "ui", "tests"],
        "src": ["ui", "tests"],
        "ui": ["tests"],
    }
    pairs = [(layer, other) for layer, others in barred.items() for other in others]
    files = {f"{layer}/{other}.c": f'#include "{other}/a.h"\n' for layer, other in pairs}
    wanted = {f"{layer}/{to}.c:1: {layer}/ must not include {to}/a.h" for layer, to in pairs}
    expect(set(faults(folder, files)), wanted)


def test_other_spellings(folder: Path) -> None:
    text = '/* Two\n   lines. */\n#include "../src/a.h"\n  #  include <src/a.h>\n'
    wanted = [f"solver/b.c:{line}: solver/ must not include src/a.h" for line in (3, 4)]
    expect(faults(folder, {"solver/b.c": text}), wanted)


def test_toolkit_outside_the_window(folder: Path) -> None:
    files = {
        "hardware/b.c": "#include <gdk/gdk.h>\n",
        "src/b.c": "void gtk_main(void);\n",
        "tests/b.c": "GdkRGBA colour;\n",
    }
    wanted = [
        "hardware/b.c:1: only ui/ may include gdk/gdk.h",
        "src/b.c:1: only ui/ may use gtk_main",
        "tests/b.c:1: only ui/ may use GdkRGBA",
    ]
    expect(faults(folder, files), wanted)


def test_program_that_links_gtk(folder: Path) -> None:
    window = BUILD / "epcd-lab"
    assert f"{window}: must not link libgtk-3.so.0" in faults(folder, {}, window)


def test_program_that_is_missing(folder: Path) -> None:
    assert "cannot be listed" in faults(folder, {}, folder / "epcd")[0]


run_tests("layout", globals())
