"""Ramírez Duque (2011): selection on a refractory transgene, its threshold, and malaria."""

from symmosq.studies.ramirez_duque import bifurcations, front, genetics, malaria, threshold
from symmosq.studies.study import Study

STUDY = Study(
    authors="Ramírez Duque (2011)",
    subject="selection, the release threshold, and malaria",
    citation="Andrés Alberto Ramírez Duque, “Modelamiento y simulación de la dinámica "
    "epidemiológica de la malaria para la evaluación de estrategias de control de los vectores”, "
    "master’s thesis, Universidad Nacional de Colombia, 2011.",
    models=("selection", "selection-malaria", "ross-macdonald"),
    assumptions={
        "A1": "There is one mosquito to a person. Equations (4.41) and (4.42) need that ratio, "
        "and Table 4.3 does not give it. We take the simplest value, and adjust nothing else.",
        "A2": "People are counted as proportions, which population growth dilutes. The text "
        "speaks of proportions but prints equations for counts. We take the death rate from "
        "malaria from (4.43); (4.31) leaves it out.",
        "A3": "Rates are by the day, a year has 365 days, and a release replaces a share of all "
        "mosquitoes with susceptible transgenics. The maps show year 100.",
        "A4": "Where a figure’s values are not given, we choose them, and say so in its caption.",
    },
    sections=(
        genetics.equations_and_equilibria,
        threshold.lemma_and_theorem,
        malaria.endemic_state,
        malaria.releases,
        bifurcations.diagrams,
        bifurcations.maps,
        front.speed,
    ),
    beyond="R0, and the exact speed at which the transgene spreads through space.",
)
