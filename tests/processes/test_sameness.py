"""The same input gives the same output, whatever the hash seed and the number of threads.

A worker fixes its own seed. These tests undo that, so that they try the algebra itself.
"""

import os
import subprocess
import sys

import pytest
from examples import PATIENT, ROOT, path_of

import symmosq

SLOW = {"daisy-chain", "cleave-rescue"}  # their algebra is given up by the clock
PAPERS = sorted({path.stem for path in (ROOT / "tests/papers/models").iterdir()} - SLOW)
# One model of each kind, unless a number of seeds is asked for.
SOME = ["selection", "mcr-malaria", "sterile-males", "killer-rescue", "reinfection"]
ASKED = os.environ.get("SYMMOSQ_TEST_SEEDS")
SEEDS = range(1, 1 + int(ASKED or 2))
PROGRAM = f"""
import hashlib, json, os, sys, symmosq
from symmosq.documents.records import of_analysis
from symmosq.processes import workers
workers.SETTINGS["PYTHONHASHSEED"] = os.environ["PYTHONHASHSEED"]
for source in sys.argv[1:]:
    analysis = symmosq.analyze(symmosq.load(source), timeout={PATIENT})
    written = json.dumps(of_analysis(analysis)) + str(symmosq.derive(analysis))
    print(source, hashlib.sha256(written.encode()).hexdigest())
"""


def digests(sources, seed):
    settings = {"PYTHONHASHSEED": str(seed), "OPENBLAS_NUM_THREADS": str(seed)}
    command = [sys.executable, "-c", PROGRAM, *sources]
    return subprocess.check_output(command, env=os.environ | settings, text=True).splitlines()


@pytest.mark.parametrize(
    "sources",
    [
        [name for name in symmosq.models() if ASKED or name in SOME],
        [path_of(name) for name in PAPERS if ASKED or name in SOME] + [path_of("shifting-names")],
    ],
    ids=["built in", "papers"],
)
def test_an_analysis_and_its_derivation_do_not_depend_on_the_hash_seed(sources):
    first, *others = (digests(sources, seed) for seed in SEEDS)
    assert len(first) == len(sources)
    assert others == [first] * (len(SEEDS) - 1)
