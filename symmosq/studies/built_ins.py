"""The models that the studies run, and their analyses, each made once."""

import tomllib
import warnings
from collections.abc import Mapping
from functools import cache
from typing import Any

import sympy as sp

from symmosq.analysis.results import Analysis
from symmosq.catalog import models
from symmosq.errors import ModelWarning
from symmosq.expressions.functions import lambdify
from symmosq.model.model import Model, Source
from symmosq.model.reading.build import build
from symmosq.numerics.run import Run
from symmosq.numerics.simulation import simulate
from symmosq.symbolic_numeric.analyzing import analyze

TIMEOUT = 3600.0  # so long that a busy machine cannot change a result


def built_in(name: str, /, *, initial: Mapping[str, Any] | None = None, **more: Any) -> Model:
    """A built-in with another start, or with more keys in its tables. No file can shadow it."""
    tables = tomllib.loads(models()[name])
    tables |= {table: tables.get(table, {}) | keys for table, keys in more.items()}
    if initial is not None:
        tables["initial"] = dict(initial)
    return build(Source(name, tables, {}, frozenset()))


@cache
def analysed(name: str) -> Analysis:
    return analyze(built_in(name), timeout=TIMEOUT)


def evaluated(formula: sp.Basic, model: Model, /, **values: Any) -> Any:
    """A closed form at the model's values, but for those given, which may be arrays."""
    return lambdify(formula)(**(model.values | values))


def as_published(model: Model, **scheme: Any) -> Run:
    """A run on a study's own mesh, whose faults the report measures instead of refusing it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        return simulate(model, allow_unstable=True, **scheme)
