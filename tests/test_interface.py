"""What a release promises. These lists may grow, and nothing in them may change or go."""

import ast
import inspect
import re

import pytest
import typer
from command_line import run
from examples import ROOT

import symmosq
from symmosq.cli import app

CLASSES = (
    "Analysis Diagram Document Ensemble Fit Model ModelError ModelWarning Report Run "
    "Schedule SimulationError Sweep"
)
FUNCTIONS = {
    "analyze": "model timeout",
    "branch": "model over timeout span",
    "check": "model claims timeout",
    "derive": "model timeout",
    "ensemble": "model runs seed method until frames step tolerance size scheduler threads",
    "export": "model path timeout",
    "fit": "model data estimate starts seed timeout",
    "lambdify": "formula",
    "load": "source infected",
    "models": "",
    "optimize": "model until",
    "plot": "result kind ax state time over",
    "reproduce": "study folder",
    "save": "result path kind state time over",
    "simulate": "model until method step tolerance frames splitting weight allow_unstable",
    "sweep": "model grid until method step tolerance samples seed peak reach formulas checkpoint "
    "scheduler threads axes",
}
FLAGS = {
    "models": "",
    "analyze": "--infected --set --fix --json --timeout --output -o --plot --over",
    "derive": "--infected --set --fix --timeout --output -o",
    "check": "--infected --set --fix --json --timeout --claim",
    "simulate": "--infected --set --fix --until --output -o --method --step --tolerance --frames "
    "--allow-unstable --plot --state",
    "sweep": "--infected --set --fix --until --output -o --samples --seed --peak --reach "
    "--formula --state --method --step --tolerance --threads --scheduler --timeout --chance --runs",
    "ensemble": "--infected --set --fix --until --output -o --runs --seed --method --chance "
    "--time-until --size --json --frames --step --tolerance --state --threads --scheduler",
    "fit": "--infected --set --fix --output -o --json --estimate --starts --seed --timeout",
    "optimize": "--infected --set --fix --until --output -o --json --state",
    "branch": "--infected --set --fix --json --output -o --state --timeout",
    "export": "--infected --set --fix --output -o --timeout",
    "reproduce": "--output -o",
}
EVERY_ANALYSIS = (
    "format states parameters equations complete equilibria name point free exists stable kind "
    "jacobian eigenvalues expr value short globally_stable"
)
STRUCTURE = "invasion number bifurcations condition at when"
KEYS = {
    "analyze selection": f"{EVERY_ANALYSIS} load thresholds when invades limit equilibrium shares "
    f"{STRUCTURE} establishment release95",
    "ensemble homing --size 9 --runs 2 --chance 1>0 --time-until 1>0": "format runs seed method "
    "until failed states mean sd quantiles 0.025 0.25 0.5 0.75 0.975 chances 1>0 value low high "
    "times chance notes",
    "analyze ross-macdonald": f"{EVERY_ANALYSIS} r0 r0_cycle infection new reference elasticities "
    "isoclines equilibrium host vector ratio agrees targets symbol above critical limit numerical "
    f"{STRUCTURE} names R0 backward",
    "analyze fisher-kpp": f"{EVERY_ANALYSIS} front speed when dispersion equilibrium rates "
    "wavenumber patterns first_mode habitat",
    "check selection": "format claims name statement verdict checks error tolerance passed",
    "branch selection eta=0.9:1.1": "format parameter branches at points stable bifurcations kind "
    "point",
}
# A subpackage imports only those before it. `analysis` and `numerics` never import each other.
LAYERS = [
    *("processes", "expressions", "algebra", "genetics", "model", "analysis", "claims", "numerics"),
    *("symbolic_numeric", "verification", "fitting", "control", "exchange", "documents"),
    *("catalog", "studies", "cli"),
]


def test_the_public_names():
    assert sorted(symmosq.__all__) == sorted([*CLASSES.split(), *FUNCTIONS])
    assert all(inspect.isclass(getattr(symmosq, name)) for name in CLASSES.split())


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_arguments_of_each_function(name):
    assert list(inspect.signature(getattr(symmosq, name)).parameters) == FUNCTIONS[name].split()


def test_the_commands_and_their_flags():
    found = {
        name: {flag for each in command.params for flag in each.opts if flag.startswith("-")}
        for name, command in typer.main.get_command(app).commands.items()
    }
    assert found == {name: set(flags.split()) for name, flags in FLAGS.items()}


def keys_in(value):
    if isinstance(value, dict):
        return set(value).union(*map(keys_in, value.values()))
    return set().union(*map(keys_in, value)) if isinstance(value, list) else set()


@pytest.mark.parametrize("line", KEYS)
def test_the_json_keys(line):
    model = symmosq.load(line.split()[1])
    own = {symbol.name for symbol in (*model.states, *model.parameters)}
    assert keys_in(run(f"{line} --json").json) - own == set(KEYS[line].split())


@pytest.mark.parametrize(
    ("model", "key"),
    [
        ("mcr", "offspring_number"),
        ("homing", "formula equations equals"),
        ("selection-malaria", "exists_if"),
        ("doublesex", "capacity suppression eliminates totals"),
        ("two-demes", "patches confinement"),
        ("seasonal", "seasons period averaged state least mean most"),
    ],
)
def test_the_json_keys_that_few_models_have(model, key):
    assert set(key.split()) <= keys_in(run(f"analyze {model} --json").json)


def test_the_json_keys_of_a_fit(tmp_path):
    (data := tmp_path / "cage.csv").write_text("gg,rg,rr\n5,3,2\n5,4,1\n7,3,0\n")
    keys = keys_in(run("fit --json", ROOT / "tests/model/format1/observe.toml", data).json)
    assert keys == {
        *("format", "estimates", "Ne", "value", "low", "high", "log_likelihood", "aicc"),
        *("converged", "derived", "unidentified", "notes", "missing"),
    }


def test_the_json_keys_of_a_schedule():
    keys = keys_in(run("optimize --json --until 3", ROOT / "tests/model/format1/control.toml").json)
    assert keys - {"u", "n", "X"} == {
        *("format", "cost", "converged", "t", "controls", "states", "goals", "goal", "left"),
        *("right", "met", "constant", "saving", "direct_cost", "change", "residual", "notes"),
    }


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    allowed = set(LAYERS[: LAYERS.index(layer) + 1]) - (
        {"analysis", "claims"} if layer == "numerics" else set()
    )
    for path in (ROOT / "symmosq" / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                used = set(re.findall(r"symmosq\.(\w+)", ast.unparse(node))) & set(LAYERS)
                assert used <= allowed, path


def test_nothing_evaluates_text_or_needs_linux():
    banned = re.compile(
        r"(?<![\w.])(eval\(|parse_expr|os\.fork|SIGALRM|import resource|import fcntl)"
    )
    sources = list((ROOT / "symmosq").rglob("*.py"))
    assert sources
    assert not [path for path in sources if banned.search(path.read_text(encoding="utf-8"))]


@pytest.mark.parametrize(
    "name", ["analyze", "check", "derive", "simulate", "sweep", "branch", "ensemble", "optimize"]
)
def test_a_name_in_place_of_a_model_says_to_load_it(name):
    with pytest.raises(symmosq.ModelError, match=r"symmosq\.load"):
        getattr(symmosq, name)("selection")
