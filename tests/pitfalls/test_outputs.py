"""Text and files that another program would take for something else."""

import os

import pytest
from command_line import run
from examples import analysed

import symmosq


def test_two_names_are_never_typeset_alike_and_prose_is_not_markup(tmp_path):
    symmosq.save(symmosq.derive(analysed("twin-names")), path := tmp_path / "a.md")
    text = path.read_text(encoding="utf-8")
    assert text.startswith("# Trial \\#\n\n\\> 50%")
    assert r"\mathtt{a1} - a_{1}" in text
    assert "**Proof.** " in text


@pytest.mark.parametrize("latex", [r"\hat", "x__"])
def test_latex_that_would_break_a_document_gives_way_to_the_name(latex):
    tables = {"parameters": {"a": {"value": 1, "latex": latex}}, "equations": {"u": "a"}}
    with pytest.warns(symmosq.ModelWarning, match="unfinished"):
        (parameter,) = symmosq.load(tables).parameters.values()
    assert not parameter.latex


def test_a_column_is_not_taken_for_a_spreadsheet_formula():
    outcome = run("sweep selection eta=1:2:2 --formula '@SUM(1)=eta'")
    assert outcome.out.splitlines()[0].endswith(",'@SUM(1)")


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
def test_an_output_that_is_written_again_keeps_its_permissions(tmp_path):
    (path := tmp_path / "run.csv").touch(0o600)
    assert run("simulate selection -o", path).status == 0
    assert path.stat().st_size and path.stat().st_mode & 0o777 == 0o600
