"""Runs the Python blocks of each page, top to bottom, as a reader would in one script."""

import re
import subprocess
import sys
import types

import pytest

import flowsheet
import solvers
import units
from flowsheet import thermo
from tests.shared_data import ROOT

BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(text(p))], ids=lambda p: p.name)
def test_the_code_runs(page, tmp_path, monkeypatch):
    script = types.ModuleType("page")
    monkeypatch.setitem(sys.modules, "page", script)
    monkeypatch.chdir(tmp_path)
    for block in BLOCK.finditer(text(page)):
        padding = "\n" * text(page).count("\n", 0, block.start(1))
        exec(compile(padding + block[1], str(page), "exec"), vars(script))


def test_links_lead_somewhere():
    links = [
        (page, link) for page in PAGES for link in re.findall(r"\]\(([\w./-]+)[)#]", text(page))
    ]
    assert links
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


def test_the_manual_builds_without_warnings(tmp_path):
    pytest.importorskip("mkdocs")
    command = [sys.executable, "-m", "mkdocs", "build", "--quiet", "--site-dir", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True)
    assert (tmp_path / "tutorial" / "index.html").is_file()


def test_the_reference_names_all_that_is_public():
    reference = set(re.findall(r"`(\w+)", text(ROOT / "docs" / "api.md")))
    public = [name for each in (flowsheet, thermo, units, solvers) for name in each.__all__]
    public += [name for each in (flowsheet.Flowsheet, flowsheet.Result) for name in dir(each)]
    assert {name for name in public if not name.startswith("_")} - reference == set()
