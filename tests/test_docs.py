"""The manual's examples run, and what it points to exists."""

import ast
import doctest
import inspect
import re
import shlex
import shutil
import subprocess
import sys
from collections import defaultdict
from functools import cached_property
from pathlib import Path

import numpy as np
import pytest
from support import CIRCUITS, ROOT

import dysonq
from dysonq._planning.selection import all_options

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def shows(shown, printed):
    """Whether these lines were printed. … stands for anything, and all spacing counts as equal."""
    parts = (re.escape(" ".join(part.split())) for part in shown.split("…"))
    return re.search(".*?".join(parts), " ".join(printed.split())) is not None


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_check_of_output_can_fail():
    assert shows("calls  18\n…\nCX 4…", "x\n calls 18 \n more\nCX 437")
    assert not shows("calls 19\n…", "calls 18")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.filterwarnings("default::dysonq.DysonqWarning")
def test_examples_run_and_links_lead_somewhere(page, cli, capsys):
    """A block marked `output` holds some of what the block before it printed."""
    text, names, printed = page.read_text(encoding="utf-8"), {}, ""
    shutil.copytree(CIRCUITS, "circuits")
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language in ("toml", "csv"):
            Path(code.splitlines()[0].removeprefix("# ")).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
        elif language == "sh":
            printed = ""
            for command in re.findall(r"^dysonq (.*)", code.replace("\\\n", ""), re.MULTILINE):
                output = cli(*shlex.split(command, comments=True))
                assert output
                printed += f"{cli.stderr}{output}"
        elif language == "output":
            assert code.strip("…\n "), printed
            assert shows(code, printed), printed
    for link, anchor in re.findall(r"\]\((?!https:)([\w./-]*)#?([\w-]*)\)", text):
        target = page.parent / link if link else page
        assert target.exists()
        assert not anchor or anchor in anchors(target), link


def test_the_readme_has_the_table_that_its_benchmark_prints():
    command = [sys.executable, "-m", "benchmarks", "headline"]
    printed = subprocess.check_output(command, cwd=ROOT, encoding="utf-8")
    assert printed[printed.index("|") :] in (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_map_of_the_paper_names_real_code_and_tests():
    rows = re.findall(
        r"`(_[\w/]+\.py)` \| `(\w+)`", (ROOT / "docs/paper.md").read_text(encoding="utf-8")
    )
    tests = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("*.py"))
    assert len(rows) > 10
    for code, test in rows:
        assert (ROOT / "dysonq" / code).exists()
        assert f"def {test}(" in tests


def test_every_public_name_and_choice_is_documented():
    python, commands = (
        (ROOT / f"docs/{page}.md").read_text(encoding="utf-8") for page in ("python", "commands")
    )
    assert [name for name in dysonq.__all__ if f"`{name}" not in python] == []
    assert [name for name in all_options() if f"`{name}`" not in commands] == []


def test_imports_point_one_way():
    order = re.findall(
        r"^\| `(_\w+)` \|",
        (ROOT / "docs/contributing.md").read_text(encoding="utf-8"),
        re.MULTILINE,
    )
    assert set(order) == {path.parent.name for path in ROOT.glob("dysonq/_*/__init__.py")}
    for place, package in enumerate(order):
        for path in (ROOT / "dysonq" / package).rglob("*.py"):
            imported = re.findall(r"from dysonq\.(_\w+)", path.read_text(encoding="utf-8"))
            assert not set(imported) & set(order[place + 1 :]), path


def _public_objects():
    for name in dysonq.__all__:
        found = getattr(dysonq, name)
        yield name, found
        if inspect.isclass(found) and found is not dysonq.Encoding:
            for owner in (o for o in found.__mro__ if o.__module__.startswith("dysonq")):
                for member in vars(owner):
                    value = getattr(owner, member)
                    is_code = callable(value) or isinstance(value, property | cached_property)
                    if is_code and not member.startswith("_"):
                        yield f"{name}.{member}", value


PUBLIC = dict(_public_objects())


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_a_docstring_with_its_arguments_and_a_true_example(name):
    found = PUBLIC[name]
    text = inspect.getdoc(found)
    assert text
    if inspect.isroutine(found) and callable(found):
        arguments = set(inspect.signature(found).parameters) - {"self"}
        assert [word for word in arguments if not re.search(rf"\b{word}\b", text)] == []
    examples = doctest.DocTestParser().get_doctest(
        text, {"dysonq": dysonq, "np": np}, name, name, 0
    )
    assert not doctest.DocTestRunner().run(examples).failed


def test_the_help_of_compile_names_every_choice():
    assert [name for name in all_options() if f"{name}:" not in dysonq.compile.__doc__] == []


@pytest.mark.parametrize(
    "command",
    [
        "solve --times 0.2 --shots 1000 --observable Z=1 --norm-bits 5",
        "compile -o toy.qasm",
        "estimate --physical",
        "draw",
        "submit --backend fake_manila --shots 100",
        "sweep --over T=1 --workers 1 -o toy.csv",
    ],
)
def test_every_json_key_is_documented(command, cli):
    name, *flags = command.split()
    found = cli(
        name, CIRCUITS / "toy.toml", "--method", "march", "--tolerance", 0.1, *flags, "--json"
    )
    keys = [
        *found,
        *(
            key
            for part in ("plan", "scipy", "shots", "physical")
            if isinstance(found.get(part), dict)
            for key in found[part]
        ),
    ]
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [key for key in keys if f"`{key}`" not in manual] == []


def test_no_package_reads_anothers_private_attributes():
    """A name with one underscore may be read only in a package that defines it."""
    defined, read = defaultdict(set), defaultdict(set)
    for path in ROOT.glob("dysonq/_*/**/*.py"):
        package = path.relative_to(ROOT).parts[1]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute):
                is_own = ast.unparse(node.value) in ("self", "super()", "cls")
                (defined if is_own else read)[package].add(node.attr)
            elif isinstance(node, ast.FunctionDef | ast.Name):
                defined[package].add(getattr(node, "name", None) or node.id)
            elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith("dysonq._"):
                read[package] |= {alias.name for alias in node.names}
    libraries = {
        "_replace",
        "_asdict",
        "_fields",
        "_option_string_actions",
        "_append",
        "_reason",
        "_exit",
    }
    for package, names in read.items():
        private = {name for name in names if re.match(r"_[a-zA-Z]", name)}
        assert private - defined[package] - libraries == set(), package
