"""The code in the README, the docs and the docstrings runs, and the docs' links lead somewhere."""

import ast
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
    if not found.name.endswith(("._cpu", ".torch"))  # PyTorch runs in a process of its own
]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for code in blocks(page, "python"):
        assert "assert" in code
        exec(compile(code, page.name, "exec"), {})


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.name)
def test_python_sessions_print_what_they_show(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, str(page), 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(session)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("module", [m for m in MODULES if ">>>" in inspect.getsource(m)], ids=lambda m: m.__name__)
def test_docstrings(module):
    # Public classes claim the package as their module, so doctest's own search would pass them over.
    runner, parser = doctest.DocTestRunner(), doctest.DocTestParser()
    for node in ast.walk(ast.parse(inspect.getsource(module))):
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and (text := ast.get_docstring(node)):
            runner.run(parser.get_doctest(text, dict(vars(module)), node.name, module.__file__, node.lineno))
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
    for name, rest in re.findall(r"hyperjax (entropy|changes|compare|rank|correlate|signals) (.*)", text):
        known = {flag for option in command.commands[name].params for flag in option.opts + option.secondary_opts}
        assert set(re.findall(r"--[a-z-]+", rest)) <= known | {"--help"}


def public_definitions():
    """Each public function, class and method, as its node in the source."""
    modules = hyperjax, hyperjax.metrics, hyperjax.generate, hyperjax_kernels
    names = {getattr(getattr(module, name), "__name__", "") for module in modules for name in module.__all__}
    homes = [*(ROOT / "hyperjax").rglob("*.py"), *(ROOT / "kernels" / "hyperjax_kernels").glob("_*.py")]
    exported = [inspect.unwrap(getattr(module, name)) for module in modules for name in module.__all__]
    functions = {(inspect.getsourcefile(own), own.__name__) for own in exported if inspect.isfunction(own)}
    functions.add((str(ROOT / "hyperjax" / "torch.py"), "entropy"))
    for path in homes:
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.FunctionDef) and (str(path), node.name) in functions:
                yield node.name, node, node
            elif isinstance(node, ast.ClassDef) and node.name in names:
                for method in (own for own in node.body if isinstance(own, ast.FunctionDef)):
                    is_property = any(ast.unparse(own) == "property" for own in method.decorator_list)
                    if method.name == "__init__" and node.name in ("Hypergraph", "EdgeList"):
                        yield node.name, node, method
                    elif not method.name.startswith("_") and not is_property:
                        yield f"{node.name}.{method.name}", method, method


def test_every_public_parameter_result_and_error_is_documented():
    found = list(public_definitions())
    assert len(found) > 45
    for name, documented, function in found:
        text = ast.get_docstring(documented) or ""
        parameters = [
            own.arg for own in function.args.args + function.args.kwonlyargs if own.arg not in ("self", "cls")
        ]
        assert (
            re.findall(r"^    (\w+): ", text.partition("Args:")[2].partition("\n\n")[0], re.MULTILINE) == parameters
        ), name
        gives_nothing = ast.unparse(function.returns) == "None"
        assert "Raises:" in text and ">>>" in text and ("Returns:" in text or gives_nothing), name
