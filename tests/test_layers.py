"""Which module may import which. Imports inside functions, and those for type checking only, count too."""

import ast
import re
from functools import cache

import networkx
import pytest

from formats.registry import FORMATS
from tests.support.paths import ROOT

# Each line imports only from the lines above it. Packages on one line do not import each other.
LAYERS = [
    "formats.diagnostics formats.frozen",
    "formats.io",
    "formats.model",
    "formats.reliability",
    "formats.validation",
    "formats.builder",
    "formats.notation formats.stated_data",
    "formats.drawing",
    "formats.flat_files formats.other_tools formats.plug_ins",
    "formats.registry",
    "formats.rbd formats.mef formats.dot formats.table formats.galileo formats.mard formats.ftap formats.network "
    "formats.saphsolve formats.pnml formats.results formats.drawio formats.mermaid "
    "formats.equations formats.pfta formats.repyability formats.openfta formats.hiphops",
    "converter.common",
    "converter.kernel",
    "converter.transform",
    "converter.analysis",
    "converter.checking",
    "converter.pictures",
    "converter.commands",
    "converter.render",
    "converter.service converter.api",
    "converter.cli",
    "converter.__main__ converter faultbridge faultbridge.__main__ formats",
]
RANKS = {package: rank for rank, line in enumerate(LAYERS) for package in line.split()}


@cache
def imports():
    files = (file for package in ("converter", "faultbridge", "formats") for file in (ROOT / package).rglob("*.py"))
    modules = {".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file for file in files}
    graph = networkx.DiGraph()
    graph.add_nodes_from(modules)
    for module, file in modules.items():
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                graph.add_edges_from((module, alias.name) for alias in node.names if alias.name in modules)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{file} has a relative import, which this test cannot follow"
                for alias in node.names:
                    found = [each for each in (f"{node.module}.{alias.name}", node.module) if each in modules]
                    graph.add_edges_from((module, each) for each in found[:1])
            elif isinstance(node, ast.Constant) and node.value in modules and "." in node.value:
                graph.add_edge(module, node.value)  # for import_module, or for a worker to preload
    return graph


def layer_of(module):
    return ".".join(module.split(".")[:2])


def test_every_module_is_in_a_layer():
    assert {layer_of(module) for module in imports()} == RANKS.keys()


def test_each_layer_imports_only_from_those_before_it():
    formats = {each.module for each in FORMATS.values()}
    upward = [
        (user, used)
        for user, used in imports().edges
        if layer_of(user) != layer_of(used) and RANKS[layer_of(used)] >= RANKS[layer_of(user)]
        if not (user == "formats.registry" and used in formats)  # the one table of formats names their modules
    ]
    assert upward == []


def test_no_module_imports_itself_in_a_circle():
    circles = [each for each in networkx.strongly_connected_components(imports()) if len(each) > 1]
    assert circles == []


def test_the_kernel_imports_nothing_of_ours_but_itself():
    used = {layer_of(used) for user, used in imports().edges if layer_of(user) == "converter.kernel"}
    assert used == {"converter.kernel"}


@pytest.mark.parametrize("module", [module for module in imports() if layer_of(module) == "converter.cli"])
def test_only_serve_imports_the_service(module):
    uses_service = any(layer_of(used) == "converter.service" for used in imports()[module])
    assert uses_service == (module == "converter.cli.commands")


def test_each_possessive_group_ends_in_a_branch_that_fails():
    """Before Python 3.11.5, as on Debian 12, such a group keeps what a failed round has consumed (gh-106052)."""
    files = (file for package in ("converter", "formats") for file in (ROOT / package).rglob("*.py"))
    bare = re.compile(r"(?<!\|\(\?!\))(?<![\\(])\)(?:[*+?]|\{[\d,]+\})\+")
    assert bare.search("(?:ab?c)*+")
    assert [file.name for file in files if bare.search(file.read_text("utf-8"))] == []
