"""The first item of the study's future work: the same model in two dimensions."""

import numpy as np

from symmosq.documents.plots import style
from symmosq.documents.plots.pictures import picture
from symmosq.documents.tree import Heading, Picture
from symmosq.numerics.run import Run
from symmosq.numerics.simulation import simulate
from symmosq.studies.built_ins import built_in
from symmosq.studies.panels import panels
from symmosq.studies.study import Section, text_table

# All is symmetric about y = 0, so only the upper half is solved.
HALF = {"x": [5, 15], "y": [0, 5]}
MESHES = ([100, 50], [160, 80])
PLUME, NEAR = 11.5, 0.5  # km
SHOWN = ("u1", "u2", "u4", "u5")


def two_dimensions() -> Section:
    yield Heading("Future work: two dimensions")
    yield (
        "The study closes by asking for its model on a plane. Here is experiment 6.8 on a square "
        "of side 10 km. The swarm and the CO2 start as round patches, with the profiles that they "
        "have on the line (A2). In the model file, that takes a `y` in `[space]`."
    )
    coarse, fine = (_solved(cells) for cells in MESHES)
    yield _maps(fine)
    everywhere, near = _impaired(fine)
    yield (
        f"At month 1, {everywhere:.1%} of all mosquitoes lack a wild allele, and so sense CO2 "
        f"less. Within {NEAR} km of the CO2, where the people are, {near:.1%} do. The table gives "
        "two meshes, to show how far its figures can be trusted."
    )
    yield text_table(
        [
            "Cell (km)",
            "Mosquitoes, in thousands",
            "Lacking a wild allele",
            "The same, near the CO2",
        ],
        (
            [
                f"{_spacing(run):g}",
                f"{_total(run) / 1000:.1f}",
                *(f"{s:.1%}" for s in _impaired(run)),
            ]
            for run in (coarse, fine)
        ),
    )


def _solved(cells: list[int]) -> Run:
    patches = {
        name: f"where((x - {centre})^2 + y^2 < 1/4, cos(pi*sqrt((x - {centre})^2 + y^2)), 0)"
        for name, centre in (("swarm", "x_u"), ("plume", "x_v"))
    }
    model = built_in("gr3-co2", space=HALF | {"cells": cells}, definitions=patches)
    return simulate(model.set(x_v=PLUME), frames=2, tolerance=1e-5)


def _spacing(run: Run) -> float:
    return float(np.diff(np.asarray(run.x))[0])


def _total(run: Run) -> float:
    return float(2 * run.frames[-1, :6].sum() * _spacing(run) ** 2)


def _impaired(run: Run) -> tuple[float, float]:
    """The share with no wild allele: everywhere, and near the CO2."""
    assert run.x is not None and run.y is not None
    near = np.add.outer((run.x - PLUME) ** 2, run.y**2) < NEAR**2
    impaired, total = run.frames[-1, 3:6].sum(axis=0), run.frames[-1, :6].sum(axis=0)
    return impaired.sum() / total.sum(), impaired[near].sum() / total[near].sum()


def _maps(run: Run) -> Picture:
    assert run.x is not None and run.y is not None
    states = [state for state in run.model.states if state.name in SHOWN]
    figure, axes = panels((style.state_label(run.model, s) for s in states), columns=2, height=3.3)
    y = np.concatenate([-run.y[::-1], run.y])
    for ax, state in zip(axes, states, strict=True):
        half = run[state][-1].T
        mesh = ax.pcolormesh(run.x, y, np.vstack([half[::-1], half]), cmap=style.SHADES)
        ax.plot(PLUME, 0, "k+", markersize=9)
        ax.set(xlabel="$x$ (km)", ylabel="$y$ (km)", aspect="equal", xlim=(6.5, 13.5), ylim=(-3, 3))
        figure.colorbar(mesh, ax=ax, label="mosquitoes per km²")
    caption = "Experiment 6.8 on a plane, at month 1. The cross marks the centre of the CO2."
    return picture(figure, "plane", caption)
