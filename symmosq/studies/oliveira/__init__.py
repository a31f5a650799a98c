"""Oliveira (2017): three alleles of a CO2 receptor, and attraction to CO2."""

from symmosq.studies.oliveira import genetics, plane, schemes, taxis
from symmosq.studies.study import Study

STUDY = Study(
    authors="Oliveira (2017)",
    subject="three alleles, and attraction to CO2",
    citation="Moisés Filgueira de Oliveira, “Estudo do comportamento antropofílico de mosquitos "
    "selvagens e transgênicos baseado em um modelo de reação-difusão-quimiotaxia”, master’s "
    "dissertation, Universidade Federal da Paraíba, 2017.",
    models=("gr3", "gr3-co2", "keller-segel", "fisher-kpp"),
    assumptions={
        "A1": "In experiments 6.1 and 6.2, $r$ = $epsilon$ − $delta$ = 11.739. The text defines "
        "$r$ = $epsilon$ − $delta_1$ = 12.9, and we show that too. Both come from printed values.",
        "A2": "In experiments 6.3–6.8, $r$ = 12.9 as the text defines it. They print no number "
        "that could tell which $r$ was used.",
        "A3": "Experiment 6.7 has the mesh of 6.4, to which it refers. The spacing of 0.066 in "
        "experiment 6.5 is 20/303.",
        "A4": "The study’s scheme is (5.43) with the step for $v$ of its Algorithm 1, which is "
        "free of the slips in (5.46)–(5.49).",
    },
    sections=(
        genetics.equations,
        genetics.experiments,
        schemes.differences,
        schemes.diffusion,
        schemes.keller_segel,
        taxis.experiments,
        plane.two_dimensions,
    ),
    beyond="the model in two dimensions, which the study leaves for future work.",
)
