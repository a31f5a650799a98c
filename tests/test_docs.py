"""Every example in the README and the manual runs, each page in an empty folder of its own."""

import re
from pathlib import Path

import pytest
from command_line import run
from examples import ROOT

import symmosq

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
# A cluster has a test of its own, and so has the whole of `reproduce`.
ELSEWHERE = re.compile(r"--scheduler|^symmosq reproduce *(#.*)?$")


def shell(line):
    command, target = re.fullmatch(r"symmosq (.*?)(?: > (\S+\.\w{2,4})\s*(?:#.*)?)?", line).groups()
    outcome = run(command)
    assert outcome.status == 0, (line, outcome.err)
    if target:
        Path(target).write_text(outcome.out, encoding="utf-8")
    return outcome.out


def transcript(block):
    """A command and what it prints, where a line of dots stands for lines left out."""
    command, *shown = block.splitlines()
    printed = map(parts_of, run(command.removeprefix("$ symmosq ")).out.splitlines())
    for line in shown:
        nearly = [pytest.approx(p, rel=1e-4) if isinstance(p, float) else p for p in parts_of(line)]
        assert line.strip() == "..." or nearly in printed, line


def parts_of(line):
    """The last digits that an optimiser finds differ between machines."""
    return [
        float(word) if re.fullmatch(r"\d\.\d{4,}", word) else word
        for word in re.split("[ ,]+", line)
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "toml" and (name := re.match(r"# (\S+\.toml)\n", block)):
            Path(name[1]).write_text(block, encoding="utf-8")
            symmosq.load(name[1])
        elif language == "python":
            exec(compile(block, page.name, "exec"), names)
        elif language == "console":
            transcript(block)
        elif language == "sh":
            for line in block.splitlines():
                if line.startswith("symmosq ") and not ELSEWHERE.search(line):
                    shell(line)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_files_that_the_architecture_names_exist():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    paths = re.findall(r"`(\w+/[\w/]+(?:\.py|/))`", page)
    assert len(paths) > 20
    assert [p for p in paths if not ((ROOT / "symmosq" / p).exists() or (ROOT / p).exists())] == []
