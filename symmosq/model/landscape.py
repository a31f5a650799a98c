"""Patches, and who moves between them. Every patch has the model's own states and flows."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array
from symmosq.model.parts import PerState

DISTANCE = sp.Symbol("~distance")


@dataclass(frozen=True)
class Patch:
    """`values` are the parameters that differ here, and `links` go by the other patch's number."""

    name: str
    values: PerState = field(default_factory=dict)
    initial: PerState = field(default_factory=dict)
    links: Mapping[int, sp.Expr] = field(default_factory=dict)
    place: tuple[float, float] | None = None  # x and y, or longitude and latitude

    @property
    def label(self) -> str:
        """Its name, as the end of a state's."""
        return re.sub(r"\W+", "_", self.name).strip("_") or "patch"

    def local(self, name: sp.Symbol) -> sp.Symbol:
        return sp.Symbol(f"{name}_{self.label}")


@dataclass(frozen=True, eq=False)
class Landscape:
    """A link of patch i to j is a rate at which i's own leave for j, per head.

    If it `mixes`, the link is instead the share of i that is replaced by a sample of j, as suits
    frequencies. `movement` gives the links that are not listed, by DISTANCE.
    """

    patches: tuple[Patch, ...]
    mobility: PerState
    mixes: bool
    movement: sp.Expr = sp.S.Zero
    is_geographic: bool = False

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(patch.name for patch in self.patches)

    @cached_property
    def places(self) -> Array | None:
        """A row for each patch, if all have coordinates."""
        known = [patch.place for patch in self.patches]
        return None if None in known else np.array(known)
