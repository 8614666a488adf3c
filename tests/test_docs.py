"""The manual's examples run, its links lead somewhere, and what it names exists."""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from streamentropy._local import estimator, monitor, oneshot

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
MANUAL = sorted(DOCS.rglob("*.md"))
PAGES = [*sorted(ROOT.glob("*.md")), *MANUAL]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def links(page):
    """(file, anchor) for each link within the project."""
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def run_python(page):
    """Run the page's blocks in order. One that needs a service is only compiled."""
    names = {}
    for block in blocks(page, "python"):
        code = compile(block, name_of(page), "exec")
        if "se.connect" not in block:
            exec(code, names)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name_of)
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_python(page)


def test_the_tutorial_shows_what_its_commands_print(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_python(DOCS / "tutorial.md")
    sessions = blocks(DOCS / "tutorial.md", "console")
    assert sessions
    for session in sessions:
        typed, *shown = session.splitlines()
        command = shlex.split(typed.removeprefix("$ ").partition("|")[0])
        done = subprocess.run(
            [sys.executable, "-m", *command], capture_output=True, encoding="utf-8", check=False
        )
        assert [line for line in done.stdout.splitlines() if line in shown] == shown, done.stderr


@pytest.mark.parametrize("module", [estimator, monitor, oneshot])
def test_the_docstring_examples_run(module):
    results = doctest.testmod(module)
    assert results.attempted > results.failed == 0


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), f"{target}#{anchor}"


def test_the_readme_links_to_every_page():
    linked = {target for target, _ in links(ROOT / "README.md")}
    assert {page.resolve() for page in MANUAL} <= linked


def test_the_paths_in_the_architecture_exist():
    paths = re.findall(r"`([\w/]+(?:/|\.py))`", prose(DOCS / "architecture.md"))
    assert paths
    for path in paths:
        assert (ROOT / "streamentropy" / path).exists() or (ROOT / path).exists(), path


def test_every_example_is_listed():
    listed = re.findall(r"^\| `(\w+\.py)` \|", prose(DOCS / "how-to/measure.md"), re.MULTILINE)
    assert sorted(listed) == sorted(path.name for path in (ROOT / "examples").glob("*.py"))
