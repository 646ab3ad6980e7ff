"""Imports point down, and each outside library stays in the layer that owns it."""

import ast
import importlib.util
import re
import sys
from pathlib import Path

import pytest
from surefoot.solvers.methods.registry import METHODS

ROOT = Path(__file__).resolve().parents[1]
SOURCE = sorted(path for folder in ("addon", "solvers", "sample_scenes") for path in (ROOT / folder).rglob("*.py"))
BLENDER = {"bpy", "bpy_extras", "bmesh", "mathutils", "gpu", "gpu_extras", "blf", "addon_utils", "rna_prop_ui"}

BOTTOM = {"atomic_write", "cpp_runtime", "errors", "messages", "maths", "job"}
STACK = ["body", "contacts", "motion", "planning", "control", "rollout", "methods", "pipeline"]
BENEATH = {
    **{name: set() for name in (*BOTTOM, "job_file")},
    **{name: {*STACK[:i], *["simulation"] * (i >= STACK.index("control"))} for i, name in enumerate(STACK)},
    "simulation": {"body"},
    "worker": {"pipeline", "job_file"},
    "": set(),
}
NUMPY_ONLY = [
    "maths.rotations",
    "job_file",
    "body.detection",
    "body.size",
    "body.rig_legs",
    "body.preset",
    "methods.registry",
]
SHARED_WITH_BLENDER = tuple(f"surefoot.solvers.{name}" for name in (*(BOTTOM - {"maths"}), *NUMPY_ONLY))


def module_name(path):
    return ".".join(("surefoot", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__")


def imports(text, package):
    """(full dotted name, whether it was written as relative) of all that is imported, in functions too."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from ((alias.name, False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from ((f"{base}.{alias.name}", node.level > 0) for alias in node.names)


def within(name, *packages):
    return any(name == package or name.startswith(package + ".") for package in packages)


def is_allowed(module, name, relative):
    library = name.partition(".")[0]
    if library == "surefoot" and not relative:
        return False  # Blender loads an extension under another name
    if library in sys.stdlib_module_names or library == "numpy":
        return True
    if library == "distributed":
        return module == "surefoot.addon.cli.batch.cluster"
    if not within(module, "surefoot.solvers"):
        return library in BLENDER or within(name, "surefoot.addon", "surefoot.sample_scenes", *SHARED_WITH_BLENDER)
    if within(module, *SHARED_WITH_BLENDER):
        return within(name, *SHARED_WITH_BLENDER) and points_down(module, name)
    if library == "pybullet":
        return within(module, "surefoot.solvers.simulation")
    if library == "surefoot":
        return within(name, "surefoot.solvers") and points_down(module, name)
    return library not in BLENDER


def layer_of(name):
    return "".join(name.split(".")[2:3])


def points_down(module, name):
    return layer_of(name) in {layer_of(module), *BOTTOM, *BENEATH[layer_of(module)]}


def test_source_keeps_the_import_rules():
    broken = []
    for path in SOURCE:
        module, package = module_name(path), module_name(path.with_name("__init__.py"))
        for name, relative in imports(path.read_text(encoding="utf-8"), package):
            if not is_allowed(module, name, relative):
                broken.append(f"{module} imports {name}")
    assert SOURCE
    assert not broken


@pytest.mark.parametrize(
    ("module", "line"),
    [
        ("solvers.body.character", "from ..motion import clip"),
        ("solvers.simulation.world", "from ..control.wbc.qp import solve"),
        ("solvers.control.servos", "import pybullet"),
        ("solvers.control.servos", "from ..methods.auto import Auto"),
        ("solvers.contacts.friction", "from ..planning import plan"),
        ("solvers.planning.plan", "from ..simulation.world import World"),
        ("solvers.maths.signals", "from ..body.kinematics import Pose"),
        ("solvers.pipeline", "def late():\n    import bpy"),
        ("solvers.pipeline", "from surefoot.solvers import job"),
        ("solvers.body.size", "from scipy import optimize"),
        ("solvers.body.size", "from .character import Character"),
        ("addon.cli", "from ..solvers import pipeline"),
    ],
)
def test_a_broken_rule_is_caught(module, line):
    module = f"surefoot.{module}"
    ((name, relative),) = imports(line, module.rpartition(".")[0])
    assert not is_allowed(module, name, relative)


def test_shared_code_knows_no_left_or_right_and_no_method():
    """Only the names of a rig's bones and of the panel's regions have sides."""
    methods = re.compile("|".join(f'"{name}"' for name in METHODS))
    sides = re.compile(r"\bSIDES\b|\.[LR]\b|\brange\(2\)|1 - side")
    for path in SOURCE:
        layer, text = layer_of(module_name(path)), path.read_text(encoding="utf-8")
        if path.is_relative_to(ROOT / "solvers") and layer not in ("methods", "job"):
            assert not methods.search(text), path
        if layer in ("contacts", "planning", "control", "rollout", "simulation") and path.name != "muscles.py":
            assert not sides.search(text), path
