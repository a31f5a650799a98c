import re
import shutil

import pytest
from PIL import Image

import symmosq
from symmosq.studies import reproducing
from symmosq.studies.generated_files import MARK

WYSE = [
    "derivations/figures/hardy-weinberg-flows.png",
    "derivations/figures/hardy-weinberg-triangle.png",
    "derivations/figures/seasonal-flows.png",
    "derivations/figures/seasonal-seasons.png",
    "derivations/figures/seasonal-triangle.png",
    "derivations/hardy-weinberg.tex",
    "derivations/seasonal.tex",
    "reports/README.md",
    "reports/figures/wyse-scenarios.png",
    "reports/index.html",
    "reports/wyse.html",
    "reports/wyse.md",
]


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reproduced") / "not" / "there" / "yet"
    return folder, symmosq.reproduce("wyse", folder)


@pytest.fixture
def copy(written, tmp_path):
    return shutil.copytree(written[0], tmp_path / "copy")


@pytest.fixture
def no_work(monkeypatch):
    monkeypatch.setattr(reproducing, "results", lambda _: pytest.fail("the work was started"))


def test_one_study_writes_its_page_its_figures_its_derivations_and_an_index(written):
    folder, paths = written
    assert paths == [folder / name for name in WYSE]
    assert sorted(contents(folder)) == WYSE


def test_every_file_is_marked_in_a_way_that_its_format_allows(written):
    folder, _ = written
    with Image.open(folder / "reports/figures/wyse-scenarios.png") as image:
        image.load()
        assert image.text == {"Comment": MARK.decode()}
    files = contents(folder)
    assert files["derivations/seasonal.tex"].startswith(b"% " + MARK + b"\n\\documentclass")
    assert files["reports/wyse.html"].startswith(b"<!DOCTYPE html>\n<!-- " + MARK + b" -->\n")
    assert files["reports/wyse.md"].startswith(b"<!-- " + MARK + b" -->\n\n# Wyse")


def test_every_link_and_picture_is_a_file_beside_the_page(written):
    reports = written[0] / "reports"
    text = "".join(path.read_text("utf-8") for path in reports.iterdir() if path.is_file())
    targets = {*re.findall(r"\]\((.+?)\)", text), *re.findall(r'(?:a href|src)="(.+?)"', text)}
    assert targets == {"wyse.md", "wyse.html", "figures/wyse-scenarios.png"}


def test_another_study_joins_the_index_whose_counts_are_those_of_the_pages(copy):
    symmosq.reproduce("lima", copy)
    index = (copy / "reports/README.md").read_text("utf-8")
    rows = re.findall(r"\((\w+)\.md\) \|.*\| (\d+) \| (\d+) \| (\d+) \|", index)
    assert [name for name, *_ in rows] == ["wyse", "lima"]
    for name, *counts in rows:
        page = (copy / f"reports/{name}.md").read_text("utf-8")
        cells = ("| reproduced", "| **misprint**", "| not determined")
        assert [page.count(cell) for cell in cells] == [*map(int, counts)]


def test_a_second_run_restores_its_own_files_and_leaves_the_users(written, copy, monkeypatch):
    (copy / "reports/notes.md").write_text("mine")
    with (copy / "reports/wyse.md").open("a") as page:
        page.write("stale")
    (copy / "seasonal").write_text("a file that has a built-in's name")
    monkeypatch.chdir(copy)
    symmosq.reproduce("wyse")
    mine = {"reports/notes.md": b"mine", "seasonal": b"a file that has a built-in's name"}
    assert contents(copy) == contents(written[0]) | mine


@pytest.mark.parametrize("name", [name for name in WYSE if not name.endswith(".png")])
def test_a_text_that_it_did_not_write_is_refused_before_any_work(name, copy, no_work):
    (copy / name).write_text("mine")
    with pytest.raises(symmosq.ModelError, match=f"{name[-8:]}: symmosq did not write this"):
        symmosq.reproduce("wyse", copy)
    assert (copy / name).read_text() == "mine"


def test_a_figure_that_it_did_not_write_is_refused_before_anything_is_written(tmp_path):
    (tmp_path / "reports/figures").mkdir(parents=True)
    Image.new("RGB", (2, 2)).save(tmp_path / "reports/figures/wyse-scenarios.png")
    before = contents(tmp_path)
    with pytest.raises(symmosq.ModelError, match=r"scenarios\.png: symmosq did not write this"):
        symmosq.reproduce("wyse", tmp_path)
    assert contents(tmp_path) == before


def test_the_whole_is_refused_for_the_derivation_of_any_built_in(tmp_path, no_work):
    (tmp_path / "derivations/medea.tex").mkdir(parents=True)
    with pytest.raises(symmosq.ModelError, match=r"medea\.tex: symmosq did not write this"):
        symmosq.reproduce(folder=tmp_path)


@pytest.mark.parametrize("name", ["out", "out/reports"])
def test_a_file_where_a_folder_should_be_is_refused(name, tmp_path, no_work):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(symmosq.ModelError, match="this is not a folder"):
        symmosq.reproduce("wyse", tmp_path / "out")


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("olivera", "Did you mean 'oliveira'"),
        ("Ramírez Duque", "Did you mean 'ramirez-duque'"),
        ("", "Choose from: ramirez-duque, wyse, meneses, lima, oliveira"),
        (["wyse"], "Did you mean 'wyse'|Choose from"),
    ],
)
def test_an_unknown_study_gets_a_suggestion(name, remedy, tmp_path):
    with pytest.raises(symmosq.ModelError, match=f"unknown study .*({remedy})"):
        symmosq.reproduce(name, tmp_path)
    assert not any(tmp_path.iterdir())
