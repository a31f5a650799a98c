"""A CSV of villages, as spreadsheets save it."""

import numpy as np
import pytest

import symmosq
from symmosq.model.terrain import terrain_of

PLAIN = "name,x,y,K,W/W\nBana,0,0,1250.5,2000\nSéguéré,3,4,0.25,\n"


def loaded(content, tmp_path):
    (tmp_path / "v.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    population = {"scale": "count", "birth": "1/(1 + N/K)"}
    tables = {"parameters": {"K": 5}, "genetics": {"alleles": ["W", "D"]}, "population": population}
    patches = {"file": tmp_path / "v.csv", "movement": "1/distance"}
    return symmosq.load(tables | {"initial": {"W/W": 7}, "patches": patches})


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-16"),
        PLAIN.replace("\n", "\r\n").encode("cp1252"),
        PLAIN.replace(",", "\t"),
        "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
        "Survey of 2024,,\n\n" + PLAIN + ",,,,\n",
        PLAIN.replace("1250.5", '"1,250.5"').replace("2000", '"2,000"'),
        "Village;X (km);Y (km);k;WW;notes\nBana;0;0;1.250,5;2.000;dry\nSéguéré;3;4;25%;NA;\n",
    ],
)
def test_every_spelling_gives_the_same_villages(content, tmp_path):
    terrain = terrain_of(model := loaded(content, tmp_path))
    assert model.landscape.names == ("Bana", "Séguéré")
    assert terrain.values.tolist() == [[1250.5, 0.25]]
    assert terrain.start[0].tolist() == [2000, 7]
    assert np.allclose(terrain.leaving, 1 / 5)


def test_a_degree_of_latitude_is_111_km(tmp_path):
    model = loaded("name,lat,lon\na,10,179.9\nb,11,179.9\nc,10,-179.9\n", tmp_path)
    links = terrain_of(model).links.toarray()
    assert 1 / links[0, 1] == pytest.approx(111.195, abs=1e-3)
    assert 1 / links[0, 2] == pytest.approx(0.2 * 111.195 * np.cos(np.radians(10)), rel=1e-5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN + "Bana,1,1,1,1\n", 'line 4, "Bana": it is on line 2 too'),
        (PLAIN + "Pala,1,,1,1\n", 'line 4, "Pala": its y is missing'),
        (PLAIN + "Pala,1,1,many,1\n", "K: 'many' is not a number"),
        (PLAIN + "Pala,1,1,1,5,2\n", "line 4: it has more cells"),
        (PLAIN + "Pala,0,0,1,1\n", "two patches at one place"),
        ("name;x;y;K\na;0;0;1,234\n", "could part thousands or decimals"),
        ("name,x,y,W/Q\na,0,0,1\n", "unknown allele 'Q'"),
        ("name,lat,lon\na,91,0\n", "latitude is past ±90"),
        ("a,0,0\n", 'it needs a header with a column "name"'),
    ],
)
def test_a_slip_is_refused_with_its_place(content, message, tmp_path):
    with pytest.raises(symmosq.ModelError, match=message):
        loaded(content, tmp_path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("K", "KK"), "Did you mean 'K'"),
        (PLAIN + "Total,3,4,1250.75,2000\n", "left out"),
    ],
)
def test_what_is_left_out_is_said(content, message, tmp_path):
    with pytest.warns(symmosq.ModelWarning, match=message):
        assert len(loaded(content, tmp_path).landscape.names) == 2
