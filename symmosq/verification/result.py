"""The outcome of one comparison of a solver with a closed form."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    name: str
    error: float
    tolerance: float

    @property
    def passed(self) -> bool:
        """False for an error of NaN, too."""
        return bool(self.error <= self.tolerance)


@dataclass(frozen=True)
class Skipped:
    """A comparison that cannot be made for this model."""

    reason: str


Outcome = Check | Skipped
