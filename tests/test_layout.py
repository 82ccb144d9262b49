"""The rule of the layout that import-linter cannot see, since it reads no stub."""

import ast
import importlib
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "beerlike"
FEATURES = sorted(stub.parent.name for stub in PACKAGE.glob("*/__init__.pyi"))


def test_a_feature_is_used_only_through_its_init():
    inside = [
        f"{path.relative_to(PACKAGE)} imports {node.module}"
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom)
        for feature in set(FEATURES) - {path.relative_to(PACKAGE).parts[0]}
        if (node.module or "").startswith(f"beerlike.{feature}.")
    ]
    assert FEATURES and not inside


@pytest.mark.parametrize("package", ["beerlike", *(f"beerlike.{name}" for name in FEATURES)])
def test_every_offered_name_is_there_and_no_module_hides_it(package):
    module = importlib.import_module(package)
    files = {path.stem for path in Path(module.__file__).parent.iterdir()}
    assert not files & set(module.__all__)
    assert all(getattr(module, name) is not None for name in module.__all__)
