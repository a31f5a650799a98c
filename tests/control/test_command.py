"""What `optimize` writes, and what it says of bad input."""

import csv

import pytest
from command_line import run
from statistics_of_runs import written

import symmosq
from symmosq.control.search import best_schedule

FILLING = """
[parameters]
u = { value = 1, max = 2 }
v = { value = 0, max = 2 }
[equations]
X = "u + v"
[simulation]
until = 3
[control]
vary = ["u", "v"]
"""


@pytest.fixture
def file(tmp_path):
    def with_lines(*lines):
        (path := tmp_path / "fill.toml").write_text(FILLING + "\n".join(lines))
        return path

    return with_lines


def test_the_csv_adds_up_to_the_goal(file, tmp_path):
    path = file('cost = "u^2 + v^2"', 'require = "X >= 3"')
    outcome = run(f"optimize -o {tmp_path / 'plan.csv'}", path)
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    assert outcome.status == 0 and "local optimum" in outcome.out
    assert list(rows[0]) == ["t", "u", "v", "X"]
    assert [float(x) for x in rows[-1].values()] == pytest.approx([3, 0.5, 0.5, 3], rel=1e-5)


def test_a_plot_has_a_panel_for_each_control(file):
    schedule = symmosq.optimize(symmosq.load(file('cost = "u^2 + v^2 - X"')))
    labels = [ax.get_ylabel() for ax in symmosq.plot(schedule).axes if ax.get_visible()]
    assert labels[:2] == ["$u$", "$v$"] and len(labels) == 3


def test_a_control_that_is_fixed_at_0_is_left_out(file):
    found = run("optimize --json --fix v=0", file('cost = "u^2 + v^2"', 'require = "X >= 3"')).json
    assert list(found["controls"]) == ["u"]
    assert found["cost"] == pytest.approx(3, rel=1e-5)


def test_a_goal_out_of_reach_gives_the_nearest_and_fails(file):
    outcome = run("optimize", file('cost = "u + v"', 'require = "X >= 13"'))
    assert outcome.status == 1
    assert "No schedule was found" in outcome.out and "12 against 13" in outcome.out


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([], "neither it nor cost is given"),
        (['cost = "w"'], "cost: unknown name 'w'"),
        (['cost = "u"', 'require = "X"'], "a goal compares two amounts"),
        (['cost = "u"', 'require = "X >= u"'], "u has no value at the end"),
        (['cost = "u"', "every = 0"], "every: "),
        (['cost = "u"', 'budget = "v"'], "its limit must not vary"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(file, lines, message):
    outcome = run("optimize", file(*lines))
    assert outcome.status == 2
    assert "fill.toml, [control]" in outcome.err and message in outcome.err


def test_a_control_with_no_bound_and_no_cost_is_refused():
    with pytest.raises(symmosq.ModelError, match=r"v has no bound and no cost.*Give it a max"):
        written(FILLING.replace("{ value = 0, max = 2 }", "0") + 'cost = "u"')


def test_without_casadi_it_says_what_to_install(file, monkeypatch):
    monkeypatch.setattr("symmosq.control.optimizing.find_spec", lambda _: None)
    assert "Install symmosq[control]" in run("optimize", file('cost = "u"')).err


def test_a_large_residual_is_told(monkeypatch):
    monkeypatch.setattr("symmosq.control.search.residual", lambda *_: 0.4)
    schedule = best_schedule(written(FILLING + 'cost = "u^2 + v^2 - X"'), 3.0)
    assert schedule.converged and "plan with a margin" in schedule.notes[0]
