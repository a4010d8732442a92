"""The architecture page leads to code that exists, and the code keeps the style that it states."""

import ast
import re
import tomllib
from collections import Counter

from tests.support.runs import ROOT

PACKAGE = ROOT / "mirdask"
PAGE = (ROOT / "docs/architecture.md").read_text()
MODULES = sorted(PACKAGE.rglob("*.py"))


def test_every_module_and_name_on_the_page_exists():
    references = re.findall(r"`([a-z_/]+\.py)(?::(\w+))?`", PAGE)
    assert len(references) > 40
    for path, name in references:
        statements = ast.parse((PACKAGE / path).read_text()).body
        if name:
            assert name in [getattr(statement, "name", None) for statement in statements], path


def test_the_table_of_packages_has_the_enforced_layers():
    rows = re.findall(r"^\| (`.*?`) \|", PAGE.partition("## The packages")[2], re.MULTILINE)
    on_page = [set(re.findall(r"\w+", row)) for row in rows]
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    layers = [set(layer.split(" | ")) for layer in contracts["contracts"][0]["layers"]]
    assert [{"__main__"}, *on_page] == layers


def test_every_class_says_what_it_is_for():
    undocumented = [
        f"{path.relative_to(PACKAGE)}:{node.name}"
        for path in MODULES
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ClassDef) and not ast.get_docstring(node)
    ]
    assert undocumented == []


def test_no_folder_is_crowded():
    modules = Counter(path.parent for path in MODULES if path.name != "__init__.py")
    assert [folder for folder, count in modules.items() if count > 22] == []
