import shutil

import pytest
import sympy as sp
from examples import ROOT, analysed, example
from typesetting import laid_out, needs_browser, needs_tex, overruns

import symmosq
from symmosq.documents import pdf
from symmosq.documents.latex import latex
from symmosq.documents.layout import fitted
from symmosq.documents.tree import Document, Equations, Heading, Table, equations

HOSTILE = r"100% $x_1$ & \input{secret} <script>alert(1)</script> #1 ~ ^ θ é 蚊"


def hostile():
    parameters = {"a_very_long_rate": {"value": 1, "about": HOSTILE, "unit": HOSTILE}, "ß": 2}
    tables = {"title": HOSTILE, "about": HOSTILE, "time_unit": HOSTILE, "parameters": parameters}
    return symmosq.load(tables | {"equations": {"u": "a_very_long_rate - ß*u"}})


def test_a_derivation_goes_from_the_parameters_to_the_threshold():
    blocks = symmosq.derive(analysed("selection")).blocks
    assert [b.text for b in blocks if isinstance(b, Heading) and b.level == 1] == [
        *("Main results", "Parameters", "Inheritance", "Equations", "Reduction", "Invariance"),
        *("Next generations", "Equilibria", "Global stability", "Bifurcations", "Basins"),
        *("Releases", "Chance"),
    ]


def test_the_punnett_table_is_mendels():
    blocks = symmosq.derive(analysed("selection")).blocks
    table = next(b for b in blocks if isinstance(b, Table) and b.header[0] == ("Mother",))
    assert [str(cell) for (cell,) in table.rows[-1]] == ["Z", "Z", "1/4", "1/4", "1/2"]


def test_the_threshold_is_set_as_an_author_would():
    assert r"\frac{1 - \eta}{\theta + 1 - 2\,\eta}" in latex(symmosq.derive(analysed("selection")))


@pytest.mark.parametrize(
    "name", ["selection", "mcr", "drive-malaria", "medea", "ridl", "x-shredder"]
)
def test_the_equations_in_brief_are_the_models_own(name):
    blocks = symmosq.derive(analysed(name)).blocks
    section = blocks[blocks.index(Heading("Equations")) : blocks.index(Heading("Reduction"))]
    rows = [row for block in section if isinstance(block, Equations) for row in block.rows]
    model = example(name)
    at = {s: sp.Rational(k + 2, 37) for k, s in enumerate(model.states)} | model.here.values
    meanings = {row.name: row.value for row in reversed(rows)}
    meanings |= {whole: sp.Add(*stages) for whole, stages in model.stages.items()}
    for state, rate in model.equations.items():
        printed = meanings[sp.Symbol(f"{state}(t+1)" if model.discrete else f"{state}'")]
        for _ in range(4):
            printed = printed.xreplace(meanings)
        assert printed.xreplace(at) == rate.xreplace(at)


def test_naming_the_parts_of_a_long_formula_keeps_its_value():
    a, b, c, d = sp.symbols("a b c d")
    long = sp.expand((a + b + c) ** 5) / sp.expand((a - d) ** 9) + sp.sqrt(
        sp.expand((b + d + 1) ** 6)
    )
    blocks = fitted(Document("", (equations([("u", long)]),))).blocks
    rows = [row for block in blocks if isinstance(block, Equations) for row in block.rows]
    meanings = {row.name: sp.Add(row.value, *row.continued) for row in rows}
    assert len(rows) > 1
    assert meanings[sp.Symbol("u")].xreplace(meanings).xreplace(meanings) == long


@pytest.mark.parametrize("name", ["selection", "mcr", "keller-segel", "ross-macdonald"])
def test_the_committed_derivation_is_current(name):
    """CI compares them all."""
    _, committed = (ROOT / "derivations" / f"{name}.tex").read_text(encoding="utf-8").split("\n", 1)
    assert committed == latex(symmosq.derive(analysed(name)), f"figures/{name}-")


@needs_browser
@pytest.mark.parametrize("name", [path.name for path in sorted(ROOT.glob("reports/*.html"))])
def test_the_reports_lay_out_offline_and_within_the_window(name, tmp_path):
    reports = shutil.copytree(ROOT / "reports", tmp_path / "reports")
    assert laid_out(reports / name, tmp_path / "profile")[1] == {}


@needs_tex
@pytest.mark.parametrize("path", sorted((ROOT / "derivations").glob("*.tex")), ids=lambda p: p.stem)
def test_every_committed_derivation_compiles_with_nothing_off_the_page(path):
    assert overruns(path.read_text(encoding="utf-8")) == []


@needs_tex
@pytest.mark.parametrize("name", ["three-alleles", "host-vector", "vaccination", "drive-malaria"])
def test_so_do_the_derivations_of_other_models(name):
    assert overruns(latex(symmosq.derive(analysed(name)))) == []


@needs_tex
def test_a_formula_off_the_page_would_be_noticed():
    wide = latex(Document("", ())).replace(r"\end{document}", rf"\[{'x' * 200}\]\end{{document}}")
    assert overruns(wide)


@needs_tex
def test_titles_and_descriptions_stay_text_in_latex(tmp_path):
    document = symmosq.derive(hostile())
    assert r"\input" not in latex(document)
    document.save(tmp_path / "a.pdf")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_without_tex_a_pdf_says_how_to_get_it_and_keeps_the_old_file(tmp_path, monkeypatch):
    monkeypatch.setattr(pdf.shutil, "which", lambda name: None)
    (old := tmp_path / "a.pdf").write_text("old")
    with pytest.raises(symmosq.ModelError, match="MiKTeX"):
        symmosq.derive(analysed("wolbachia")).save(old)
    assert old.read_text() == "old"


@needs_browser
@pytest.mark.parametrize(
    "name", ["selection", "mcr-malaria", "three-alleles", "keller-segel", None]
)
def test_html_lays_out_its_mathematics_offline_and_within_the_window(name, tmp_path):
    symmosq.derive(analysed(name) if name else hostile()).save(page := tmp_path / "page.html")
    formulas, faults = laid_out(page, tmp_path / "profile")
    assert formulas > 5
    assert faults == {}


def test_markdown_keeps_its_pictures_beside_it(tmp_path):
    symmosq.derive(analysed("selection")).save(tmp_path / "my model.md")
    assert "(my%20model-triangle.png)" in (tmp_path / "my model.md").read_text(encoding="utf-8")
    assert (tmp_path / "my model-triangle.png").read_bytes().startswith(b"\x89PNG")
