"""The code in the README, the docs and the docstrings runs, and the docs' links lead somewhere."""

import ast
import doctest
import importlib
import inspect
import pkgutil
import re
import runpy
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import hyperjax
import hyperjax_kernels
from hyperjax._command.program import COMMANDS, command
from tests.processes import ROOT
from tests.routes import needs_native

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMPARISON = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
MODULES = [
    importlib.import_module(found.name)
    for package in (hyperjax, hyperjax_kernels)
    for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    if not found.name.endswith(("._cpu", ".torch"))  # PyTorch runs in a process of its own
]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def commands_in(page):
    """Each ``$`` line of the page's console blocks, as its words and the output that is shown under it."""
    for block in blocks(page, "console"):
        for entry in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
            line, _, shown = entry.partition("\n")
            yield shlex.split(line), shown


def output_of(words, cli):
    """What a terminal would show, less the notes, which the manual leaves out. Warnings stay in."""
    match words:
        case ["hyperjax", *arguments]:
            lines = cli(*arguments).output.splitlines(keepends=True)
            return "".join(line for line in lines if not line.startswith("note: "))
        case ["head", "-n", count, name]:
            return "".join(Path(name).read_text().splitlines(keepends=True)[: int(count)])
    pytest.fail(f"the tests cannot run {shlex.join(words)}; put it in an sh block")


def to_nine_decimals(text):
    """The command prints more digits than are promised, and the last may differ between processors."""
    return re.sub(r"(\.\d{9})\d+", r"\1", text)


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """Work in an empty folder that has the example files, as the root of a clone does."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@needs_native  # some show the native planner's choices
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.name)
def test_python_sessions_print_what_they_show(page, clone):
    code = "\n".join(blocks(page, "pycon"))
    session = doctest.DocTestParser().get_doctest(code, {}, page.name, str(page), 0)
    outcome = doctest.DocTestRunner(optionflags=COMPARISON).run(session)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("page", [page for page in PAGES if any(commands_in(page))], ids=lambda page: page.name)
def test_commands_print_what_they_show(page, clone, cli):
    checker = doctest.OutputChecker()
    for words, shown in commands_in(page):
        printed = output_of(words, cli)
        is_as_shown = checker.check_output(to_nine_decimals(shown), to_nine_decimals(printed), COMPARISON)
        assert is_as_shown, f"{shlex.join(words)} printed:\n{printed}"
        if "--plot" in words:
            picture = Path(words[words.index("--plot") + 1])
            assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_python_example_goes_unrun(page):
    assert blocks(page, "python") == [], "write it as a pycon block"
    # The PyTorch tests run the first of these pages, in a process of their own. The next test runs the second.
    assert blocks(page, "py") == [] or page.name in ("pytorch.md", "benchmarks.md"), "write it as a pycon block"


def test_the_example_of_a_rival_gives_the_entropy():
    (code,) = blocks(ROOT / "docs" / "benchmarks.md", "py")
    rival = {}
    exec(code, rival)
    assert rival["entropy"](np.array([[0, 1, 2]])) == pytest.approx(np.log(3), abs=1e-12, rel=0)


def test_the_example_data_are_those_of_their_generator(tmp_path):
    runpy.run_path(shutil.copy(ROOT / "examples" / "generate.py", tmp_path), run_name="__main__")
    for name in ("meetings.csv", "signals.csv"):
        assert (tmp_path / name).read_text() == (ROOT / "examples" / name).read_text()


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
    _, name, folder, *options = shlex.split(blocks(PAGES[0], "sh")[-1])
    cli(name, data / folder, *options)
    assert (tmp_path / "school.png").stat().st_size > 10_000


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(link)
    assert broken == []


def flags_of(subcommand):
    return {"--help"} | {flag for option in subcommand.params for flag in option.opts + option.secondary_opts}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_flags_exist(page):
    for name, rest in re.findall(rf"hyperjax ({'|'.join(COMMANDS)}) ([^`\n]*)", page.read_text()):
        assert set(re.findall(r"--[a-z-]+", rest)) <= flags_of(command.get_command(None, name))


def test_the_api_page_lists_every_public_name():
    members = re.search(r"members: \[(.*?)\]", (ROOT / "docs" / "api.md").read_text(), re.DOTALL)[1]
    assert set(re.findall(r"\w+", members)) == set(hyperjax.__all__) - {"generate", "metrics"}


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
        assert ">>>" in text, name
        assert "Returns:" in text or gives_nothing, name
        assert "Raises:" in text or name == "get_threads", name  # that one has no way to fail
