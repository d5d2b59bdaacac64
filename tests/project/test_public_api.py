"""public_api.txt has a line for each public name: its parameters, members or options."""

import ast
import importlib
import inspect
import operator
from pathlib import Path
from types import SimpleNamespace

import typer

import feederopt as fo
from feederopt import kernels, testing
from feederopt.cli import app
from feederopt.results.frames import Tables
from feederopt.testing import strategies

RECORD = Path(__file__).with_name("public_api.txt")


# What the manual promises of objects, beyond what their classes declare.
ATTRIBUTES = {
    "problem.feeder.buses": "names kv load_kva is_source xy",
    "problem.feeder.branches": "names from_bus to_bus z_pu is_transformer is_closed is_switchable",
    "problem.model.grid": "bus arc leaving way end_shunt sources has_end_shunts has_ratings",
    "problem.model.fleet": "unit sites site_count site_rank levels_kvar share cap periods_by_load "
    "needs_fitting shunt_capacitors",
    "problem.model.bounds": "v_min_pu v_max_pu loading operations present open_switches",
    "algorithm": "handler params budget phase evaluations",
    "comparison": "design records",
}
RECORD_FIELDS = {
    "problem.model.grid.bus": "first_arc end_arc shunt source",
    "problem.model.grid.arc": "tail head z lossy gain per_rating ways first_way",
    "problem.model.fleet.unit": "kind site_gene size_gene power_factor_gene one_size low high "
    "levels least_power_factor most_power_factor",
    "flow.node": "bus up v j z s i y y_ends scale lossy",
}
# The rest of the core needs these, and their docstrings keep them out of the reference.
INTERNAL = {
    "Feeder": {"members", "provenance", "is_energised", "is_within_reach", "radial_notes"},
    "Contingency": {"feeder", "findings", "on", "ranked"},
    "Hosting": {"by_capacity", "feeder", "findings", "on", "ranked"},
    "Reliability": {"has_failure_data", "of"},
    "Flows": {"members"},
}


def describe(parameter, position):
    """`@` gives the position of one that may be passed by it, and `?` marks one with a default."""
    if parameter.kind == parameter.VAR_KEYWORD:
        return "**"
    if parameter.kind == parameter.VAR_POSITIONAL:
        return "*"
    text = parameter.name
    if parameter.kind != parameter.KEYWORD_ONLY:
        text += f"@{position}"
    if parameter.default is not parameter.empty:
        text += "?"
    return text


def parameters(function):
    function = getattr(function, "py_func", function)
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    return [describe(parameter, position) for position, parameter in enumerate(given)]


def of_class(name, cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("feederopt")]
    members = {m for base in own for m in (*vars(base), *inspect.get_annotations(base))}
    members -= INTERNAL.get(cls.__name__, set())
    members = sorted(m for m in members if not m.startswith(("_", "model_")))
    yield name, members
    for member in members:
        if inspect.isroutine(getattr(cls, member, None)):
            yield f"{name}.{member}", parameters(getattr(cls, member))


def surface():
    for module in (fo, kernels, testing, strategies):
        for name in module.__all__:
            value, name = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value):
                yield from of_class(name, value)
            else:
                yield name, parameters(value) if callable(value) and value is not fo.Array else []
    for cls in (fo.FeederProblem, fo.Algorithm, fo.Objective, fo.StallTermination):
        yield f"feederopt.{cls.__name__}()", parameters(cls.__init__)
    yield from of_class("feederopt.Result.tables", Tables)
    for name, command in typer.main.get_command(app).commands.items():
        yield f"feederopt {name}", [o for p in command.params for o in p.opts if o[0] == "-"]


def as_items(lines):
    return {(name, item) for name, items in lines for item in ["", *items]}


def test_what_was_released_is_kept_and_additions_are_deliberate():
    lines = (line.partition(":") for line in RECORD.read_text("utf-8").splitlines())
    recorded, present = (
        as_items((name, rest.split()) for name, _, rest in lines),
        as_items(surface()),
    )
    assert recorded - present == set(), "programs may rely on these"
    assert present - recorded == set(), f"hide these, or add them to {RECORD.name}"


def test_objects_keep_the_attributes_and_the_fields_that_programs_read():
    problem = fo.FeederProblem("civanlar16")
    objects = SimpleNamespace(
        problem=problem,
        algorithm=fo.get_algorithm("random").setup(problem, termination=("n_eval", 50)),
        comparison=fo.Comparison.load(RECORD.with_name("format1") / "comparison"),
        flow=kernels.new_flow(problem.model.grid),
    )
    for path, names in ATTRIBUTES.items():
        assert set(names.split()) <= set(dir(operator.attrgetter(path)(objects))), path
    for path, names in RECORD_FIELDS.items():
        fields = operator.attrgetter(path)(objects).dtype.names
        assert list(fields[: len(names.split())]) == names.split(), path


def test_type_checkers_see_every_public_name_in_its_own_module():
    imported = {}
    for node in ast.walk(ast.parse(inspect.getsource(fo))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("feederopt."):
            imported |= {alias.asname: node.module for alias in node.names}
    assert sorted(imported) == fo.__all__
    for name, module in imported.items():
        assert getattr(fo, name) is getattr(importlib.import_module(module), name)
