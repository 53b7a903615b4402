"""The tests run beside the development tools, so a package that the wheel forgets goes unseen."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parents[2]


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]


def plain(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def test_the_wheel_asks_for_every_package_that_it_imports():
    config = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    ours = [
        ROOT / path for path in config["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    ]
    modules = {name for each in ours for file in each.rglob("*.py") for name in imported_by(file)}
    modules -= sys.stdlib_module_names | {each.name for each in ours}
    owners = packages_distributions()
    needed = {plain(owner) for module in modules for owner in owners.get(module, [module])}
    declared = set(map(plain, config["project"]["dependencies"]))
    assert needed - declared == set(
        map(plain, config["project"]["optional-dependencies"]["cluster"])
    )
