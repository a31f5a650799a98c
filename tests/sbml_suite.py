"""The SBML Test Suite, from sbml-test-suite.tar.xz in the folder SYMMOSQ_TEST_DATA."""

import os
import tarfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath

import numpy as np
import pytest


@dataclass(frozen=True)
class Case:
    name: str
    sbml: bytes
    settings: dict[str, list[str]]
    results: str


@cache
def cases(kind):
    if not (folder := os.environ.get("SYMMOSQ_TEST_DATA")):
        pytest.skip("SYMMOSQ_TEST_DATA is not set")
    files = {}
    with tarfile.open(Path(folder) / "sbml-test-suite.tar.xz") as archive:
        for member in archive:
            path = PurePosixPath(member.name)
            if member.isfile() and path.parent.parent.name == kind:
                role = "sbml" if path.suffix == ".xml" else path.stem.partition("-")[2]
                files.setdefault(path.parent.name, {})[role] = archive.extractfile(member).read()
    return [
        Case(name, each["sbml"], _settings(each["settings"].decode()), each["results"].decode())
        for name, each in sorted(files.items())
    ]


def _settings(text):
    pairs = (line.partition(":") for line in text.splitlines())
    return {key.strip(): value.replace(",", " ").split() for key, _, value in pairs}


def expected(case):
    """The times, and each column by its name."""
    header, *rows = case.results.split("\n")
    times, *columns = np.loadtxt(rows, delimiter=",", ndmin=2).T
    return times, dict(zip(header.replace(",", " ").split()[1:], columns, strict=True))
