"""Data as people save them give the same numbers, or a message with the place and the remedy."""

import datetime

import openpyxl
import pytest
from statistics_of_runs import written

import symmosq
from symmosq.fitting.data import read_data

MODEL = """
time_unit = "day"
[parameters]
k = 0.1
[equations]
X = "-k*X"
[initial]
X = 2000
[observe]
columns = { cases = "X" }
noise = "%s"
"""
CAGE = """
[genetics]
alleles = ["W", "T"]
[population]
generations = "discrete"
[observe]
noise = "drift"
columns = %s
"""


def read(tmp_path, content, noise="normal", encoding="utf-8"):
    (path := tmp_path / "data.csv").write_bytes(content.encode(encoding))
    return read_data(written(MODEL % noise), path)


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        ("t,cases\n0,1500.5\n7,\n14,20\n", "utf-8"),
        (
            "Casos em São Paulo\r\n\r\nDAY;Cases;obs\r\n0;1.500,5;é\r\n\r\n7;NA;\r\n14;20;\r\n",
            "cp1252",
        ),
        ("Time (days)\tcases (n)\n14\t20\n0\t1 500.5\n7\t-\nTotal\t1520.5\n", "utf-16"),
        ("week   cases\n0   1500.5\n1   nan\n2   20\n", "utf-8-sig"),
        ("date,cases\n2024-02-23,1500.5\n2024-03-01,\n2024-03-08,20\nSource: a clinic\n", "utf-8"),
        ("time,cases\n23/02/2024,1500.5\n01/03/2024,\n08/03/2024,20\n", "utf-8"),
        ("date,cases\n2/23/24,1500.5\n3/1/24,\n3/8/24,20\n", "utf-8"),
        ('date,cases\n"Feb 23, 2024",1500.5\n1 March 2024,\n8-Mar-24,20\n', "utf-8"),
        ("time (wk),cases\n0,1500.5\n2,20\n", "utf-8"),
        ("Epi week,cases\n0,1500.5\n2,20\n", "utf-8"),
        ("date,time,week,cases\n2023-12-25,08:00,52,1500.5\n2024-01-08,09:00,2,20\n", "utf-8"),
        ("week,cases\n2023-W52,1500.5\n2024-W01,\n2024-W02,20\n", "utf-8"),
    ],
)
def test_each_way_of_saving_gives_the_same_series(tmp_path, content, encoding):
    (series,), _ = read(tmp_path, content, encoding=encoding)
    assert series.times.tolist() == [0, 14]
    assert series.values.ravel().tolist() == [1500.5, 20]


def test_a_workbook_has_a_replicate_on_each_sheet_that_has_the_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for title in ("north", "south"):
        sheet = book.create_sheet(title)
        for row in (["Weekly counts"], [], ["Date", "Cases", "Remarks"]):
            sheet.append(row)
        sheet.append([datetime.date(2024, 1, 2), 1.234, "rain"])
        sheet.append([datetime.date(2024, 2, 1), 20])
    book.save(tmp_path / "data.xlsx")
    series, notes = read_data(written(MODEL % "normal"), tmp_path / "data.xlsx")
    assert [each.name for each in series] == ["data.xlsx [north]", "data.xlsx [south]"]
    assert (series[1].times.tolist(), series[1].values.ravel().tolist()) == ([0, 30], [1.234, 20])
    assert 'The column "Remarks" is ignored.' in notes


def test_in_a_seasonal_model_all_replicates_share_one_calendar():
    model = written(MODEL.replace("-k*X", "-k*X*sin(t)") % "normal")
    data = {
        "Rep": [1, 1, 2],
        "date": ["2024-01-01", "2024-01-03", "2024-01-21"],
        "cases": [1, 2, 3],
    }
    assert [each.times.tolist() for each in read_data(model, data)[0]] == [[0, 2], [20]]


def test_a_column_of_cages_makes_replicates_and_is_filled_down(tmp_path):
    series, _ = read(tmp_path, "Cage,t,cases\nA,0,1\n,1,2\nB,0,3\n,1,4\n")
    assert [each.values.ravel().tolist() for each in series] == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("content", "noise", "message"),
    [
        ("t,cases\n0,5\n1,-3\n", "poisson", "line 3, cases: -3 is negative. Correct it"),
        ("t,cases\n0,5\n1,2.5\n", "poisson", "line 3, cases: 2.5 is not a whole number"),
        ("t,cases\n0,5\n1,0\n", "lognormal", "line 3, cases: 0 has no logarithm"),
        ("t,cases\n0,5\n1,few\n2,1\n", "normal", "line 3, cases: 'few' is not a number"),
        ("t,cases\n0,5\n,4\n", "normal", "line 3: its t is missing"),
        ("t,cases\n-1,5\n1,4\n", "normal", "line 2: its time is before the start"),
        ("t;cases\n0;1.234\n1;4\n", "normal", "line 2, cases: in '1.234' the mark could"),
        ("date,cases\n01/02/2024,5\n01/03/2024,4\n", "normal", "line 2: .* the day or the month"),
        ("date,cases\n2024-01-02,5\n2024-13-45,4\n", "normal", "line 3: .* is not a date"),
        ("year,week,cases\n2023,52,5\n2024,1,4\n", "normal", "the weeks may start again"),
        ("date,cases\n202001,5\n202002,4\n", "normal", "line 2: '202001' is not a date"),
        ("t,kases\n0,5\n", "normal", "no row has the headings that .observe. names: cases"),
        ("t,cases,Cases \n", "normal", "there are no numbers"),
        ("t,cases,cases\n0,1,2\n", "normal", 'two columns are headed "cases"'),
        ("t,cases\n" + "0,1\n" * 100_005, "normal", "it is past the limit of 100,000 rows"),
    ],
    ids=range(15),
)
def test_bad_data_get_the_file_the_row_and_the_remedy(tmp_path, content, noise, message):
    with pytest.raises(symmosq.ModelError, match=f"data.csv: {message}"):
        read(tmp_path, content, noise)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ('{ red = "T/*", both = "W/T" }', '"red": it overlaps "both", as both count WT'),
        ('{ red = "T/*" }', "two classes or more"),
        ('{ red = "T/*", other = "2*WW" }', "under drift a class is a pattern"),
        ('{ red = "T/*", other = "W/Q" }', "unknown"),
    ],
)
def test_classes_must_be_apart(columns, message):
    with pytest.raises(symmosq.ModelError, match=message):
        written(CAGE % columns)


def test_a_hidden_class_needs_its_start_divided():
    model = written(CAGE % '{ red = "T/*", wild = "W/W" }')
    with pytest.raises(symmosq.ModelError, match=r"line 2, red: .*\[initial\] does not say"):
        symmosq.fit(model, {"red": [5, 6], "wild": [5, 4]})
