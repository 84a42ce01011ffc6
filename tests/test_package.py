"""The package as a whole: its layers, its imports and its extras."""

import ast
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

import skorbit

ROOT = Path(skorbit.__file__).parent
LAYERS = [
    ["_shared", "_native"],
    ["weyl"],
    ["transform"],
    ["_tiling"],
    ["lattice"],
    ["filters", "morphology", "measure"],
    ["feature", "segmentation", "restoration", "compression"],
    ["metrics"],
    ["estimators", "plot", "data", "_napari"],
]
LAYER = {name: number for number, names in enumerate(LAYERS) for name in names}
SIDEWAYS = {("_napari", "data")}  # the plugin offers the sample data
USES_NUMBA_S_INTERNALS = ROOT / "_native" / "kernel_cache.py"
MODULES = sorted(ROOT.glob("*/**/*.py"))
PRIVATE_INTERFACES = {
    **{(path.parent.name, "_internal"): path for path in ROOT.glob("*/_internal.py")},
    **{(path.parent.name,): path for path in ROOT.glob("_*/__init__.py")},
}


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


def package_of(path):
    return path.relative_to(ROOT).parts[0]


def nodes(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def is_private(name):
    return name[0] == "_" and not name.endswith("__")


def imported(path):
    """Yield the parts of each full name that a module imports."""
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = path.relative_to(ROOT.parent).parts[: -node.level]
            module = node.module.split(".") if node.module else []
            yield from ([*base, *module, alias.name] for alias in node.names)


@cache
def offered(*interface):
    """Return the names that an interface offers: a private one, all that it imports."""
    if interface in PRIVATE_INTERFACES:
        return {parts[-1] for parts in imported(PRIVATE_INTERFACES[interface])}
    return set(import_module(".".join(["skorbit", *interface])).__all__)


def run(code, **options):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, **options)


@pytest.mark.parametrize("path", MODULES, ids=module_name)
def test_imports_only_go_downward(path):
    package = package_of(path)
    for top, *rest in imported(path):
        if top != "skorbit":
            assert not any(x[0] == "_" != x[-1] for x in rest), "a private import"
        elif rest[0] != package and (package, rest[0]) not in SIDEWAYS:
            assert LAYER[rest[0]] < LAYER[package], f"{package} imports {rest[0]}"


@pytest.mark.parametrize("path", MODULES, ids=module_name)
def test_imports_stop_at_a_package_s_interface(path):
    for top, *rest in imported(path):
        if top == "skorbit" and len(rest) > 1 and rest[0] != package_of(path):
            *modules, name = rest
            assert modules[1:] in ([], ["_internal"]), f"{rest} is past the interface"
            assert name in offered(*modules)


def test_private_interfaces_offer_only_what_other_packages_use():
    used = {
        tuple(rest)
        for path in MODULES
        for top, *rest in imported(path)
        if top == "skorbit" and rest[0] != package_of(path)
    }
    names = {(*x, name) for x in PRIVATE_INTERFACES for name in offered(*x)}
    assert not names - used


def test_no_modules_import_each_other_in_a_circle():
    modules = {module_name(path): path for path in MODULES}
    graph = {
        name: {".".join(parts[1:-1]) for parts in imported(path)} & modules.keys()
        for name, path in modules.items()
    }
    assert set(TopologicalSorter(graph).static_order()) == set(modules)


@pytest.mark.parametrize("package", LAYER)
def test_private_attributes_stay_in_their_package(package):
    defined, used = {"_replace", "_asdict", "_fields"}, set()
    paths = set((ROOT / package).rglob("*.py")) - {USES_NUMBA_S_INTERNALS}
    for node in (x for path in paths for x in nodes(path)):
        if isinstance(node, ast.FunctionDef):
            defined.add(node.name)
        elif isinstance(node, ast.Attribute) and is_private(node.attr):
            on_self = getattr(node.value, "id", None) == "self"
            (defined if on_self else used).add(node.attr)
    assert used <= defined


@pytest.mark.parametrize("package", ["estimators", "metrics"])
def test_estimators_and_scorers_use_no_other_class_s_private_members(package):
    for path in (ROOT / package).glob("*.py"):
        tree = ast.parse(path.read_text())
        classes = {x.name for x in tree.body if isinstance(x, ast.ClassDef)}
        # A function beside a class may look into an argument of that class.
        owners = {
            node: [
                x.arg
                for x in function.args.args
                if ast.unparse(x.annotation) in classes
            ]
            for function in tree.body
            if isinstance(function, ast.FunctionDef)
            for node in ast.walk(function)
        }
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and is_private(node.attr):
                owner, allowed = (
                    ast.unparse(node.value),
                    owners.get(node, ["self", "super()"]),
                )
                assert owner in allowed, f"{path.name}: {owner}.{node.attr}"
            elif isinstance(node, ast.Attribute):
                assert node.attr != "__module__", "a class's module must not matter"
            elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("attr"):
                name = getattr(node.args[1], "value", None)
                assert not (isinstance(name, str) and is_private(name)), name


def test_importing_loads_nothing_heavy():
    loaded = run("import sys, skorbit; print(*sys.modules)").stdout.split()
    assert "skorbit" in loaded
    assert not {"numba", "scipy", "sklearn", "skimage", "dask"} & set(loaded)


def test_extras_are_optional_and_name_their_command():
    done = run(
        "import sys; sys.modules.update(matplotlib=None, dask=None, napari=None)\n"
        "from skorbit import *\n"
        "print(filters.mean([[2.0]]))\n"
        "plot.image([[2.0]])"
    )
    assert done.stdout.strip() == "[[2.]]"
    assert "pip install 'skorbit[plot]'" in done.stderr


def test_the_reference_lists_every_public_name():
    listed = (Path(__file__).parents[1] / "docs" / "reference.rst").read_text().split()
    for package in (name for name in LAYER if not is_private(name)):
        prefix = "" if package in ("weyl", "estimators") else f"{package}."
        for name in getattr(skorbit, package).__all__:
            assert f"~skorbit.{prefix}{name}" in listed
