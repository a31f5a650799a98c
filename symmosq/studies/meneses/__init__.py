"""Meneses (2018): θ-logistic growth, the mutagenic chain reaction, and the isoclines of malaria."""

from symmosq.studies.meneses import malaria, scenarios, theorems
from symmosq.studies.study import Study

STUDY = Study(
    authors="Meneses (2018)",
    subject="the mutagenic chain reaction, and R0 by isoclines",
    citation="Aline Costa de Meneses, “Transmissão de malária baseada na dinâmica da interação "
    "entre mosquitos selvagens e transgênicos usando a genética mendeliana e a técnica de reação "
    "em cadeia mutagênica”, master’s dissertation, Universidade Federal da Paraíba, 2018.",
    models=("mcr", "mcr-malaria"),
    assumptions={
        "A1": "A population has settled when every genotype stays within 1% of $N$* of its limit. "
        "The text gives no rule, and its times seem to be read off the plots.",
        "A2": "The runs with malaria solve (5.3), with $m$ = 11.57 mosquitoes to a person as in "
        "Table 6.1, and take (6.1) and (6.2) as proportions. As counts they would make $m$ about "
        "1. The text does not say how long its runs are; we read its last values at equilibrium.",
    },
    sections=(
        theorems.growth,
        theorems.theorems,
        scenarios.nine_scenarios,
        malaria.isoclines,
        malaria.three_scenarios,
    ),
    beyond="the least frequency of the transgene that ends malaria.",
)
