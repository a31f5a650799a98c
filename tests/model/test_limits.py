"""Past a limit the refusal is quick and clear. One process tries them all, under caps."""

import json
import os
import subprocess
import sys

import pytest

import symmosq

LOADER = """
import json, sys
if sys.platform == "linux":
    import resource
    resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000,) * 2)
import symmosq

for path in sys.argv[1:]:
    try:
        symmosq.simulate(symmosq.load(path))
        print(json.dumps("accepted"), flush=True)
    except symmosq.ModelError as error:
        print(json.dumps(str(error)), flush=True)
"""
DECAY = '[equations]\nu = "-u"\n'
POPULATION = "[population]\nbirth = 1\n"


def rate(formula):
    return f'[equations]\nu = "{formula}"\n'


def lines(pattern, count):
    return "".join(pattern.format(i, i + 1) + "\n" for i in range(count))


def defined(pattern, count, first):
    return f'[definitions]\nd0 = "{first}"\n{lines(pattern, count)}{DECAY}'


def loci(count, alleles):
    listed = [[f"a{i}_{k}" for k in range(alleles)] for i in range(count)]
    return f"[genetics]\nloci = {json.dumps(listed)}\n{POPULATION}"


CASES = {
    "file size": ("#" * 1_000_001, "limit of 1,000,000 bytes"),
    "nested lists": ("a = " + "[" * 50_000, "nested too deeply"),
    "dotted key": ("a." * 100_000 + "a = 1", "nested too deeply"),
    "digits": ("[parameters]\na = " + "1" * 100_000, "too many digits"),
    "unclosed quotes": ('a = "' + '\\"' * 200_000, "line 1"),
    "unclosed low quotes": ("„" * 200_000, "line 1"),
    "slashes": ("/" * 200_000, "line 1"),
    "parameters": ("[parameters]\n" + lines("p{0} = 1", 2_001) + DECAY, "limit is 2,000"),
    "states": ("[equations]\n" + lines("u{0} = 0", 1_001), "limit of 1,000"),
    "latex": (
        f"[parameters.a]\nvalue = 1\nlatex = '{'{' * 10**5}x{'}' * 10**5}'\n{DECAY}",
        "plain",
    ),
    "formula length": (rate("u+" * 25_000 + "u"), "limit of 50,000 characters"),
    "brackets": (rate("(" * 10_000 + "u" + ")" * 10_000), "limit of 50"),
    "signs": (rate("-" * 10_000 + "u"), "limit of 50"),
    "tower": (rate("9^9^9^9"), "exponent is past the limit of 1,000"),
    "tower of exp": (rate("exp(exp(exp(exp(9))))"), "exponent is past"),
    "power of a power": (rate("(u^1000)^1000"), "exponent is past"),
    "power in a sum": (rate("9^(u + 10^9)"), "exponent is past"),
    "power by logarithm": (rate("exp(u + 1e9*log(9))"), "exponent is past"),
    "decimal exponent": (rate("1e999999999"), "1e±300"),
    "long product": (rate("*".join(["1e300"] * 5_000)), "3,000 digits"),
    "many denominators": (rate("+".join(f"1/{10**20 + i}" for i in range(1_000))), "3,000 digits"),
    "nested roots": (rate("sqrt(1 + " * 40 + "2" + ")" * 40), "limit of 16"),
    "arguments": (rate(f"min({','.join(f'sqrt({i})' for i in range(500))})"), "100 arguments"),
    "cases": (
        rate(f"where({'+'.join(f'where(u > {i}, 1, 0)' for i in range(30))} > 3, 1, 0)"),
        "6 uses of where",
    ),
    "repeated squaring": (defined('d{1} = "d{0}*d{0}"', 60, "9"), "3,000 digits"),
    "doubling": (defined('d{1} = "sin(d{0}) + cos(d{0})"', 60, "u"), "200,000 operations"),
    "chain": (defined('d{1} = "sin(d{0})"', 1_000, "u"), "150 deep"),
    "alleles": (loci(1, 1_000), "limit is 256"),
    "loci": (loci(100, 2), "limit is 256"),
    "cells": (DECAY + "[space]\nx = [0, 1]\ndiffusion = 1\ncells = 1e12", "20,000,000"),
    "steps": (DECAY + '[simulation]\nuntil = 1e300\nmethod = "rk4"\nstep = 1e-300', "100,000,000"),
    "frames": (DECAY + "[simulation]\nuntil = 1\nframes = 1e8", "1,000,000"),
    "generations": (
        loci(1, 2) + 'generations = "discrete"\n[simulation]\nuntil = 1e15',
        "100,000,000",
    ),
    "releases": (
        DECAY + "[[release]]\nevery = 1e-300\nadd = { u = 1 }\n[simulation]\nuntil = 1e300",
        "limit is 100,000",
    ),
    "long decimal power": (rate("24^0.7654321987") + "[simulation]\nuntil = 1", "accepted"),
}


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    paths = [folder / f"{number}.toml" for number in range(len(CASES))]
    for path, (content, _) in zip(paths, CASES.values(), strict=True):
        path.write_text(content, encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-c", LOADER, *paths],
        capture_output=True,
        text=True,
        timeout=120,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread reserves memory
    )
    assert done.returncode == 0, done.stderr
    return dict(zip(CASES, map(json.loads, done.stdout.splitlines()), strict=True))


@pytest.mark.parametrize("case", CASES)
def test_extreme_input_gets_a_short_answer_within_the_caps(answers, case):
    assert CASES[case][1] in answers[case]
    assert len(answers[case]) < 400


def test_a_formula_at_the_limit_of_nesting_still_runs():
    deepest = "(1*" * 49 + "-u" + ")" * 49
    model = symmosq.load({"equations": {"u": deepest}, "initial": {"u": 1}})
    assert model.lambdify()(0, [2]).tolist() == [-2]


def test_tables_that_contain_themselves_are_refused():
    tables = {}
    tables["equations"] = tables
    with pytest.raises(symmosq.ModelError, match="nested deeper"):
        symmosq.load(tables)
