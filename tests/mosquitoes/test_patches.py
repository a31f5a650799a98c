"""Runs and analyses in patches, against published values and matrices written by hand."""

import csv
import pickle
import tomllib

import numpy as np
import pytest
from examples import PATIENT, analysed
from PIL import Image
from scipy.linalg import expm

import symmosq
from symmosq.documents.records import of_analysis
from symmosq.model.flattening import flat

MGDRIVE = {
    (100, 0): [362.23924, 123.79383, 1.36280, 13.20648, 0.31452, 0.00186],
    (200, 1): [185.34372, 222.14928, 4.69866, 87.16385, 3.71516, 0.03948],
    (365, 1): [0.01384, 1.75009, 0.06432, 471.67253, 37.77847, 0.74482],
}


def two_patches():
    tables = tomllib.loads(symmosq.models()["life-cycle"])
    tables["patch"] = [{"name": "a", "to": {"b": 0.005}}, {"name": "b", "to": {"a": 0.005}}]
    tables["release"][0]["patch"] = "a"
    return symmosq.load(tables)


def decay(key="to", **tables):
    """x falls at the rate k, which differs by patch."""
    patches = [
        {"name": "a", key: {"b": 0.3, "c": 0.1}, "initial": {"x": 5}},
        {"name": "b", key: {"c": "m"}, "set": {"k": "2*k"}},
        {"name": "c", key: {"a": 0.05}, "set": {"k": 0}},
    ]
    own = {"parameters": {"k": 0.5, "m": 0.2}, "initial": {"x": 1}, "patch": patches}
    return symmosq.load(own | {"equations": {"x": "-k*x"}} | tables)


LINKS = np.array([[0, 0.3, 0.1], [0, 0, 0.2], [0.05, 0, 0]])
MOVES = {"to": LINKS.T - np.diag(LINKS.sum(axis=1)), "from": LINKS - np.diag(LINKS.sum(axis=1))}


def ring(count):
    """Malaria in a row of villages, whose people move and whose mosquitoes do not."""
    rows = (f"v{k},{k},0,{1 + k % 3}" for k in range(count))
    return symmosq.load(
        {
            "parameters": {"b": 1, "m": 0.1},
            "equations": {"I": "b*V*(1 - I) - I/2", "V": "I*(1 - V)/4 - V"},
            "infection": {"infected": ["I", "V"]},
            "patches": {
                "text": "\n".join(["name,x,y,b", *rows]),
                "movement": "where(distance < 1.5, m, 0)",
                "mobility": {"V": 0},
            },
        }
    )


def test_two_patches_give_the_females_of_mgdrive():
    run = symmosq.simulate(two_patches())
    assert run.patches == ["a", "b"]
    for (day, patch), females in MGDRIVE.items():
        found = [
            run[f"{g}_f"][run.t == day, patch][0] for g in ("WW", "WH", "WR", "HH", "HR", "RR")
        ]
        assert np.allclose(found, females, atol=6e-6, rtol=0)


@pytest.mark.parametrize("key", MOVES)
@pytest.mark.parametrize("options", [{}, {"method": "rk4", "step": 0.01}])
def test_a_linear_model_follows_its_matrix_exponential(key, options):
    run = symmosq.simulate(decay(key), until=3, **options)
    for frame in (len(run.t) // 3, -1):
        exact = expm(run.t[frame] * (MOVES[key] - np.diag([0.5, 1, 0]))) @ [5, 1, 1]
        assert np.allclose(run["x"][frame], exact, rtol=1e-7)


def test_a_stiff_run_goes_on_implicitly():
    run = symmosq.simulate(decay().set(k=1e7), until=3)
    exact = expm(3 * (MOVES["to"] - np.diag([1e7, 2e7, 0]))) @ [5, 1, 1]
    assert np.allclose(run["x"][-1], exact, rtol=1e-5)


def test_a_pulse_is_found_at_its_own_time_in_each_patch():
    model = decay(equations={"x": "where(k < t < k + 0.001, 1000, 0)"})
    assert symmosq.simulate(model, until=500)["x"][-1].sum() == pytest.approx(7 + 3)


def test_a_map_moves_after_its_step():
    model = symmosq.load(
        {k: v for k, v in decay().source.tables.items() if k != "equations"}
        | {"next": {"x": "k*x^2"}}
    )
    step = (np.eye(3) + MOVES["to"]) @ ([0.5, 1, 0] * np.array([5, 1, 1]) ** 2)
    assert np.allclose(symmosq.simulate(model, until=1)["x"][-1], step)


@pytest.mark.parametrize("generations", ["overlapping", "discrete"])
def test_frequencies_add_up_to_1_though_genotypes_move_unequally(generations):
    tables = tomllib.loads(symmosq.models()["two-demes"])
    tables |= {"population": {"generations": generations}, "patches": {"mobility": {"D/D": 5}}}
    model = symmosq.load(tables)
    run, swept = symmosq.simulate(model, until=20), symmosq.sweep(model, m=[0.01], until=20)
    assert np.allclose(run.frames.sum(axis=1), 1)
    assert run["DD"][-1, 1] == pytest.approx(swept["DD_mainland"][0], rel=1e-6)


def test_a_drive_stays_in_one_deme_below_the_critical_migration():
    record = of_analysis(analysed("two-demes"))
    assert record["patches"]["confinement"]["m"]["value"] == pytest.approx(0.0225162, abs=5e-8)
    ends = [
        symmosq.simulate(symmosq.load("two-demes").set(m=m), until=3_000)["DD"][-1, 1]
        for m in (0.0224, 0.0227)
    ]
    assert ends[0] < 0.3 < 0.99 < ends[1]


def test_two_bistable_demes_differ_below_a_quarter_of_s_and_stably_below_a_sixth():
    patches = [{"name": "a", "from": {"b": "m"}}, {"name": "b", "from": {"a": "m"}}]
    tables = {"parameters": {"s": 1, "m": 0.1}, "equations": {"p": "s*p*(1 - p)*(2*p - 1)"}}
    analysis = symmosq.analyze(symmosq.load(tables | {"patch": patches}), timeout=PATIENT)
    (name, _) = (
        n for n, e in analysis.equilibria.items() if e.stable_now and len({*e.values.values()}) == 2
    )
    for claim in (f"{name}.exists == (m <= s/4)", f"{name}.stable == (m < s/6)"):
        assert (
            symmosq.check(analysis, f"implies(m != s/4, {claim})", timeout=PATIENT).verdict
            == "proved"
        )


@pytest.mark.parametrize("count", [2, 30, 700])
def test_r0_is_the_radius_of_the_whole_next_generation_matrix(count):
    links = 0.1 * (np.eye(count, k=1) + np.eye(count, k=-1))
    stay = np.linalg.inv(np.diag(0.5 + links.sum(axis=0)) - links)
    cycle = np.abs(np.linalg.eigvals(stay / 4 * (1 + np.arange(count) % 3))).max()
    healthy = symmosq.analyze(ring(count), timeout=PATIENT).equilibria["E0"]
    assert healthy.here.real(healthy.r0_cycle) == pytest.approx(cycle, rel=1e-8)


def test_like_patches_have_the_numbers_of_one():
    record = of_analysis(symmosq.analyze(two_patches(), timeout=PATIENT))
    wild = record["equilibria"][0]
    assert record["offspring_number"]["value"] == pytest.approx(36.523543)
    assert wild["point"]["WW_m_b"]["value"] == pytest.approx(500)
    assert wild["invasion"][0]["number"]["value"] == pytest.approx((1 + 0.9 * 0.98) * 0.95)


def test_a_fixed_parameter_is_still_a_patchs_own():
    fixed = symmosq.analyze(decay().fix(k=3), timeout=PATIENT).model
    rates = fixed.lambdify()(0, [5, 1, 1])
    assert np.allclose(rates, (MOVES["to"] - np.diag([3, 6, 0])) @ [5, 1, 1])


def test_the_csv_of_a_run_has_a_row_for_each_time_and_patch(tmp_path):
    model = decay(patch=[{"name": 'Bobo, "old"', "initial": {"x": 2}}, {"name": "=1+1"}])
    symmosq.save(symmosq.simulate(model, until=1, frames=2), path := tmp_path / "run.csv")
    rows = list(csv.reader(path.read_text().splitlines()))
    assert rows[:3] == [["t", "patch", "x"], ["0.0", 'Bobo, "old"', "2.0"], ["0.0", "'=1+1", "1.0"]]
    assert len(rows) == 5


@pytest.mark.parametrize("suffix", [".toml", ".xml", ".pickle"])
def test_the_villages_travel_with_the_model(suffix, tmp_path):
    (tmp_path / "v.csv").write_text("name;x;y;k\nBana;0;0;0,5\nSéguéré;3;4;1,5\n", encoding="utf-8")
    source = 'parameters.k = 1\nequations.u = "-k*u"\ninitial.u = 1\n'
    (tmp_path / "m.toml").write_text(
        source + 'patches = { file = "v.csv", movement = "1/distance" }'
    )
    model = symmosq.load(tmp_path / "m.toml")
    (tmp_path / "v.csv").unlink()
    if suffix == ".pickle":
        again = pickle.loads(pickle.dumps(model))
    else:
        symmosq.export(model, path := tmp_path / f"again{suffix}")
        again = symmosq.load(path)
    exact = expm(np.array([[-0.7, 0.2], [0.2, -1.7]])) @ [1, 1]
    assert np.allclose(symmosq.simulate(again, until=1, method="rk4", step=0.01)["u"][-1], exact)


def test_there_is_a_panel_for_each_patch_and_a_map_that_moves(tmp_path):
    run = symmosq.simulate(symmosq.load("two-demes"), until=4)
    panels = [ax for ax in symmosq.plot(run).axes if ax.get_visible()]
    assert [ax.get_title() for ax in panels] == ["island", "mainland"]
    assert np.allclose(panels[1].lines[0].get_ydata(), run["WW"][:, 1])
    dots = symmosq.plot(run, "map", time=4).axes[0].collections[-1]
    assert np.allclose(dots.get_array(), (run["DD"] + run["WD"] / 2)[-1])
    symmosq.save(run, tmp_path / "map.gif")
    with Image.open(tmp_path / "map.gif") as picture:
        assert picture.n_frames == 5


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"patch": [{"name": "a", "to": {"bb": 1}}, {"name": "b"}]}, "unknown patch 'bb'. Did you"),
        ({"release": [{"patch": "z", "add": {"x": 1}}]}, "1, patch: unknown patch 'z'"),
        ({"patch": [{"name": "a"}, {"name": "a"}]}, "'a' is given twice"),
        ({"patch": [{"name": "a", "set": {"kk": 1}}]}, "unknown parameter 'kk'"),
        ({"patch": [{"name": "a", "set": {"k": -1}}]}, 'patch "a": k = -1 is out of its range'),
        ({"patches": {"movement": "1/distance"}}, "'a' has no coordinates"),
        ({"patch": [{"name": "a", "x": 1}]}, "the coordinate y is missing"),
        ({"equations": {"x": "-x/k"}}, 'patch "c": k is 0, and a rate divides by it'),
        (
            {
                "equations": {"x": "1 - x"},
                "totals": {"x": 1},
                "patch": [{"name": "a", "to": {"b": 1}}, {"name": "b"}],
            },
            "movement would break the total x",
        ),
        (
            {"space": {"x": [0, 1], "diffusion": 1}, "equations": {"u": 0}, "initial": {}},
            "patches or a space",
        ),
    ],
)
def test_bad_input(tables, message):
    with pytest.raises(symmosq.ModelError, match=message):
        decay(**tables)


def test_shares_of_migrants_above_1_are_refused():
    tables = tomllib.loads(symmosq.models()["two-demes"])
    tables["patch"][0]["from"] = {"mainland": "3*m"}
    with pytest.raises(
        symmosq.ModelError, match=r'"island": the shares of migrants add up to 1\.2'
    ):
        symmosq.load(tables).set(m=0.4)


def test_a_landscape_past_the_limit_is_refused_before_its_links_are_made():
    text = "\n".join(["name,x,y", *(f"v{k},{k},0" for k in range(4_000))])
    with pytest.raises(symmosq.ModelError, match="15,996,000 links, and the limit is 10,000,000"):
        decay(patch=[], patches={"text": text, "movement": "exp(-distance)"})


@pytest.mark.parametrize("count", [2, 100])
def test_a_closed_epidemic_with_a_latent_stage_has_the_r0_of_one_patch(count):
    rates = {"S": "I - 2*S*I", "E": "2*S*I - 3*E", "I": "3*E - I"}
    text = "\n".join(["name,x,y", *(f"v{k},{k},0" for k in range(count))])
    patches = {"text": text, "movement": "where(distance < 1.5, 0.1, 0)"}
    tables = {"equations": rates, "initial": {"S": 0.9, "I": 0.1}, "patches": patches}
    healthy = symmosq.analyze(symmosq.load(tables, infected="E I"), timeout=PATIENT).equilibria[
        "E1"
    ]
    assert healthy.here.real(healthy.r0) == pytest.approx(2)


def test_coupled_maps_with_real_multipliers_have_no_hopf_point():
    patches = [
        {"name": "a", "to": {"b": "m"}},
        {"name": "b", "to": {"a": "m"}, "set": {"r": "r/4"}},
    ]
    tables = {"parameters": {"r": 2, "m": {"value": 0.1, "max": 0.5}}, "patch": patches}
    analysis = symmosq.analyze(
        symmosq.load(tables | {"next": {"x": "r*x/(1 + x)"}}), timeout=PATIENT
    )
    assert "hopf" not in {each.kind for each in analysis.bifurcations}


def two_demes(genetics, **tables):
    patches = [{"name": "a", "from": {"b": "m"}}, {"name": "b", "from": {"a": "m"}}]
    shares = {"e": 0.8, "s": 0.2, "m": 0.01}
    parameters = {
        name: {"value": value, "max": 0.5 + 0.5 * (name != "m")} for name, value in shares.items()
    }
    population = {"generations": "discrete"}
    given = {"parameters": parameters, "genetics": genetics, "population": population}
    return symmosq.load(given | {"patch": patches} | tables)


def test_males_alone_are_no_equilibrium_and_leave_nobody():
    genetics = {"alleles": ["W", "D"], "sexes": True, "fitness": {"D/D": "1 - s"}}
    model = two_demes(genetics, initial={"D/D male": 1})
    assert not symmosq.simulate(model, until=1).frames[-1].any()
    for each in symmosq.analyze(model, timeout=6).equilibria.values():
        assert any(value != 0 for state, value in each.point.items() if "_f_" in state.name)


def test_only_the_even_mixture_passes_through_the_fixation_of_wolbachia():
    genetics = {
        "loci": [{"alleles": ["u", "w"], "inheritance": "maternal"}],
        "fitness": {"w": "1 - s"},
        "cross": [{"mother": "u", "father": "w", "survival": "1 - e"}],
    }
    analysis = symmosq.analyze(two_demes(genetics), timeout=PATIENT)
    (crossing,) = (each for each in analysis.bifurcations if each.kind == "transcritical")
    assert [
        float(analysis.equilibria[name].here.real(analysis.equilibria[name].point["w_b"]))
        for name in crossing.equilibria
    ] == [1, 0.25]


def test_hosts_that_stay_are_conserved_in_each_patch():
    bites = "a*(WW_i + WD_i)*S/1000"
    model = symmosq.load(
        {
            "parameters": {"a": 0.3, "g": 0.05, "e": 0.9, "K": 100},
            "genetics": {
                "alleles": ["W", "D"],
                "gametes": {"W/D": {"W": "(1 - e)/2", "D": "(1 + e)/2"}},
            },
            "population": {"scale": "count", "birth": "2/(1 + N/K)", "death": 0.2},
            "equations": {"S": f"g*I - {bites}", "I": f"{bites} - g*I"},
            "infection": {"infected": ["I"], "force": {"W/*": "a*I/1000"}, "incubation": 0.1},
            "initial": {"W/W": 1000, "S": 990, "I": 10},
            "patch": [{"name": "p", "to": {"q": 0.05}}, {"name": "q", "set": {"K": 10}}],
        }
    )
    sums = {frozenset(map(str, total.weights)) for total in flat(model).totals}
    assert sums == {frozenset({"S_p", "I_p"}), frozenset({"S_q", "I_q"})}
