import csv
import io

import numpy as np
import pytest
from command_line import run
from examples import formula, same

import symmosq


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_a_built_in_can_be_copied_edited_and_analysed(tmp_path):
    path = tmp_path / "my modèle.toml"
    path.write_text(
        run("models selection").out.replace('"T/T" = "theta"', '"T/T" = "theta^2"'), "utf-8"
    )
    threshold = run("analyze --json", path).json["thresholds"]["Y"]
    assert same(formula(threshold["expr"]), "(1 - eta)/(theta^2 + 1 - 2*eta)")


def test_models_lists_every_built_in():
    assert [line.split()[0] for line in run("models").out.splitlines()] == list(symmosq.models())


def test_analyze_prints_formulas_as_an_author_would():
    out = run("analyze selection").out
    assert "(1 - eta)/(theta + 1 - 2*eta) = 0.0192308" in out
    assert "eta > 1 and eta > theta" in out


def test_set_keeps_a_symbol_and_fix_removes_it():
    kept, fixed = (
        run(f"analyze selection --json {flag} theta=2").json for flag in ("--set", "--fix")
    )
    assert kept["thresholds"]["Y"]["value"] == fixed["thresholds"]["Y"]["value"] == 1 / 102
    assert "theta" in kept["thresholds"]["Y"]["expr"]
    assert "theta" not in fixed["thresholds"]["Y"]["expr"]


def test_a_threshold_is_zero_where_any_release_spreads_and_null_where_none_does():
    thresholds = [
        run(f"analyze selection --json --set {s}").json["thresholds"]
        for s in ("eta=1.1", "theta=0.5")
    ]
    assert [each["Y"]["value"] for each in thresholds] == [0, None]


def test_json_gives_a_complex_value_as_a_pair_and_no_formula_for_a_number():
    healthy = run("analyze mcr-malaria --json").json["equilibria"][0]
    pairs = [each for each in healthy["eigenvalues"] if isinstance(each["value"], list)]
    assert [each["expr"] for each in pairs] == [None, None]
    assert healthy["r0_cycle"]["value"] == pytest.approx(1.67132, abs=5e-6)


def test_a_refuted_claim_exits_with_1_and_gives_values_and_the_right_formula():
    outcome = run("check selection --json --claim 'E1.stable == (eta < theta)'")
    (claim,) = outcome.json["claims"]
    assert (outcome.status, claim["verdict"]) == (1, "refuted")
    at = claim["counterexample"]
    assert (at["eta"] < 1) != (at["eta"] < at["theta"])
    assert "eta < 1" in run("check selection --claim 'E1.stable == (eta < theta)'").out


def test_check_passes_a_sound_model():
    outcome = run("check selection")
    assert outcome.status == 0
    assert outcome.out.count("proved") == 2
    assert "RK4" in outcome.out


def test_simulate_prints_time_and_then_the_states():
    rows = table(run("simulate gr3 --until 1").out)
    assert list(rows[0]) == ["t", "u1", "u2", "u3", "u4", "u5", "u6"]
    assert float(rows[-1]["u1"]) == pytest.approx(3833.09, abs=0.005)


def test_sweep_adds_a_closed_form_by_its_name():
    rows = table(run("sweep ross-macdonald m=1:3:3 --until 1 --formula E0.r0_cycle").out)
    assert [float(row["E0.r0_cycle"]) for row in rows] == pytest.approx([3, 6, 9])


def test_a_finished_sweep_leaves_only_its_output(tmp_path):
    assert (
        run("sweep selection eta=0.9:1.1 --samples 4 --until 5 -o", tmp_path / "a.npz").status == 0
    )
    assert [path.name for path in tmp_path.iterdir()] == ["a.npz"]
    assert np.load(tmp_path / "a.npz")["Y"].shape == (4,)


def test_branch_finds_where_the_mixture_meets_each_fixation():
    found = run("branch selection eta=0.9:1.6 --json").json["bifurcations"]
    assert [each["kind"] for each in found] == ["transcritical"] * 2
    assert [each["at"] for each in found] == pytest.approx([1, 1.5], abs=1e-8)


@pytest.mark.parametrize(
    ("line", "name", "start"),
    [
        ("analyze wolbachia --plot regimes", "a.svg", b"<?xml"),
        ("derive wolbachia", "a.tex", b"\\documentclass"),
        ("simulate selection --state Y", "a.PNG", b"\x89PNG"),
        ("simulate keller-segel --until 0.1 --frames 3", "a.gif", b"GIF"),
        ("branch wolbachia s_f=0.05:0.9", "a.pdf", b"%PDF"),
        ("export wolbachia", "a.py", b'"""'),
    ],
)
def test_the_suffix_chooses_the_format(line, name, start, tmp_path):
    assert run(line, "-o", tmp_path / name).status == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_an_exported_model_is_read_back_as_a_model(tmp_path):
    run("export selection -o", tmp_path / "a.xml")
    assert run("simulate", tmp_path / "a.xml").out == run("simulate selection").out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("analyze selektion", "Did you mean 'selection'?"),
        ("analyze missing.toml", "cannot be read"),
        ("analyze selection --set thetta=1", "Did you mean 'theta'?"),
        ("analyze selection --set theta", "NAME=VALUE"),
        ("analyze selection --set theta=0,975", "decimal comma"),
        ("analyze mcr --set f=2", "above max = 1"),
        ("analyze selection --timeout -1", "not positive"),
        ("analyze selection --plot triangle", "Add -o"),
        ("check selection --claim E9.stable", "E1, E2, E3"),
        ("derive selection -o a.docx", ".tex"),
        ("simulate selection --until -3", "until"),
        ("simulate selection -o nowhere/a.csv", "does not exist"),
        ("sweep selection theta=0.9:1.5", "NAME=LOW:HIGH:COUNT"),
        ("sweep selection theta=0.9:1.5:2.5", "whole COUNT"),
        ("sweep selection theta=1:2:3 theta=1:2:3", "twice"),
        ("sweep selection zeta=1:2:3", "zeta"),
        ("sweep mcr f=0:2:3", "out of range"),
        ("branch selection eta=2:1", "not below"),
        ("models xyz", "Choose from"),
        ("reproduce wise", "Did you mean 'wyse'?"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(line, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = run(line)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert outcome.err.count("\n") == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("line", ["simulate mcr --set u1=1e5", "sweep mcr f=0:2:3"])
def test_a_failed_command_leaves_the_old_output(line, tmp_path):
    (old := tmp_path / "a.csv").write_text("old")
    assert run(line, "-o", old).status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
