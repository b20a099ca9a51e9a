"""The code in the README, the docs and the docstrings runs, and the docs' links lead somewhere."""

import doctest
import importlib
import inspect
import pkgutil
import re
import shlex

import pytest

import hyperjax
import hyperjax_kernels
from hyperjax._command.program import command
from tests.processes import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [
    importlib.import_module(found.name)
    for package in (hyperjax, hyperjax_kernels)
    for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    if not found.name.endswith("._cpu")
]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for code in blocks(page, "python"):
        assert "assert" in code
        exec(compile(code, page.name, "exec"), {})


@pytest.mark.parametrize("module", [m for m in MODULES if ">>>" in inspect.getsource(m)], ids=lambda m: m.__name__)
def test_docstrings(module):
    # The public classes claim the package as their module, so doctest would pass them over.
    own = [
        value
        for value in vars(module).values()
        if f"class {getattr(value, '__name__', '?')}:" in inspect.getsource(module)
    ]
    finder, runner = doctest.DocTestFinder(), doctest.DocTestRunner()
    for test in finder.find(module) + [
        test for one in own for test in finder.find(one, module=False, globs=vars(module))
    ]:
        runner.run(test)
    assert runner.tries and not runner.failures


def test_the_readmes_first_command_prints_what_it_shows(cli, monkeypatch):
    monkeypatch.chdir(ROOT)
    arguments = shlex.split(blocks(PAGES[0], "sh")[0].rpartition("bin/hyperjax")[2])
    assert cli(*arguments).stdout == blocks(PAGES[0], "text")[0]


def test_the_readmes_picture(cli, data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    _, name, folder, *options = shlex.split(blocks(PAGES[0], "console")[0].replace("\\\n", ""))
    cli(name, data / folder, *options)
    assert (tmp_path / "school.png").stat().st_size > 10_000


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_flags_exist(page):
    text = page.read_text()
    assert [link for link in re.findall(r"\]\(([^)#]+)", text) if not (page.parent / link).exists()] == []
    for name, rest in re.findall(r"hyperjax (entropy|compare|rank|correlate) (.*)", text):
        known = {flag for option in command.commands[name].params for flag in option.opts + option.secondary_opts}
        assert set(re.findall(r"--[a-z-]+", rest)) <= known | {"--help"}
