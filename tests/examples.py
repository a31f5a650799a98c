"""Models for tests, each analysed once."""

import os
from functools import cache
from pathlib import Path

import sympy as sp

import symmosq
from symmosq.expressions.meaning import meaning
from symmosq.expressions.syntax import read

ROOT = Path(__file__).parent.parent
FOLDERS = [ROOT / "tests" / name / "models" for name in ("analysis", "papers", "pitfalls")]
PATIENT = 600  # seconds, so that a busy machine changes no result
SEEDS = range(int(os.environ.get("SYMMOSQ_TEST_MODELS", "12")))  # of random models


def path_of(name):
    (path,) = (path for folder in FOLDERS for path in folder.glob(f"{name}.*"))
    return path


def example(name):
    return symmosq.load(name if name in symmosq.models() else path_of(name))


@cache
def analysed(name, **values):
    return symmosq.analyze(example(name).set(**values), timeout=PATIENT)


def formula(written):
    """A formula as typed from a paper, where every name is a symbol."""
    node = read(written)
    names = set(node.names()) - {"pi", "true", "false"}
    return meaning(node, {name: sp.Symbol(name) for name in names})


def same(found, written):
    """By SymPy's own simplification, and not by the algebra under test."""
    return sp.simplify(found - formula(written)) == 0
