"""Run every example in the docs.

A `pycon` block is a doctest. In a `console` block each `$ lossq ...` must print what follows it,
where `...` stands for anything and numbers may differ in their last digits. A block that opens
with a `# name.ext` comment is a file, saved for the examples after it.
"""

import doctest
import math
import re
import runpy
import shlex
from pathlib import Path

import pytest

from derive.engine.functions import FUNCTIONS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
RELEASED = sorted((ROOT / "tests" / "released" / "examples").glob("*.md"))
LONG_NUMBER = re.compile(r"\d+\.\d{12,}")


class Checker(doctest.OutputChecker):
    def check_output(self, want, got, optionflags):
        """The last digit of a double depends on the platform's exp and log."""
        expected = LONG_NUMBER.findall(want)

        def as_expected(match):
            close = (e for e in expected if math.isclose(float(e), float(match[0]), rel_tol=1e-13))
            return match[0] if match[0] in expected else next(close, match[0])

        return super().check_output(want, LONG_NUMBER.sub(as_expected, got), optionflags)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, cli, tmp_path, monkeypatch):
    text = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.S)
    for link, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", text):
        target = page.parent / link if link else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), f"{link}#{anchor}"
    run_examples(page, cli, tmp_path, monkeypatch)


@pytest.mark.parametrize("page", RELEASED, ids=lambda page: page.name)
def test_the_released_examples_still_work(page, cli, tmp_path, monkeypatch):
    """A page that still holds them all, in order, has just run them."""
    released = blocks(page)
    if not any(released == [each for each in blocks(now) if each in released] for now in PAGES):
        run_examples(page, cli, tmp_path, monkeypatch)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def run_examples(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    flags, names = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE, {}
    for language, block in blocks(page):
        if saved := re.match(r"# ([\w-]+\.\w+)\n", block):
            (tmp_path / saved[1]).write_text(block[saved.end() :], encoding="utf-8")
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            report = []
            runner = doctest.DocTestRunner(Checker(), verbose=False, optionflags=flags)
            assert not runner.run(test, out=report.append, clear_globs=False).failed, report[0]
            names = test.globs
        elif language == "console":
            for example in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
                command, _, shown = example.partition("\n")
                program, *arguments = shlex.split(command)
                assert program == "lossq"
                run = cli(*arguments)
                printed = run.err if shown.startswith("error:") else run.out
                assert Checker().check_output(shown, printed, flags), f"{command}\n{run}"


def test_the_generated_reference_is_current():
    pages = runpy.run_path(ROOT / "docs" / "write_reference.py")["pages"]()
    stale = [path.name for path, text in pages.items() if path.read_text(encoding="utf-8") != text]
    assert not stale, "run `python docs/write_reference.py`"


def test_every_page_can_be_reached_from_the_readme():
    linked = re.findall(r"\]\(([^)#:]+)[)#]", PAGES[0].read_text(encoding="utf-8"))
    assert set(PAGES[1:]) - {ROOT / each for each in linked} == set()


def test_every_function_is_documented():
    page = (ROOT / "docs" / "reference" / "formula-files.md").read_text(encoding="utf-8")
    assert [name for name in FUNCTIONS if f"`{name}`" not in page] == []


def test_the_workflow_passes_until_a_formula_changes(cli, tmp_path, monkeypatch):
    workflow = (ROOT / "docs" / "guides" / "lossq.yml").read_text(encoding="utf-8")
    is_current, check = map(shlex.split, re.findall(r"run: lossq (.*)", workflow))
    monkeypatch.chdir(tmp_path)
    entry = '[formula.f]\nexpression = "{}*x"\nparameters = {{ x = "(0, inf)" }}\n'
    Path("formulas.toml").write_text(entry.format(2))
    assert cli("regenerate", "--file", "formulas.toml", "--out", "formulas").status == 0
    assert (cli(*is_current).status, cli(*check).status) == (0, 0)
    Path("formulas.toml").write_text(entry.format(3))
    assert cli(*is_current).status == 1
