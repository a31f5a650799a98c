import nbformat
from examples import ROOT, analysed, example
from nbclient import NotebookClient

import symmosq


def test_every_result_shows_as_mathematics():
    model, analysis = example("selection"), analysed("selection")
    results = [
        *(model, analysis, analysis.equilibria["E3"], symmosq.simulate(model)),
        symmosq.check(analysis, "E1.stable == (eta < 2)"),
        symmosq.sweep(model, eta=[0.9, 1.1]),
        symmosq.branch(model, eta=(0.9, 1.1)),
    ]
    for result in results:
        assert "<math" in result._repr_html_()
        assert "$" in result._repr_latex_()


def test_the_example_notebook_runs(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "release-plan.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ())]
    assert any("<math" in data.get("text/html", "") for data in shown)
    assert sum("image/png" in data for data in shown) >= 2
