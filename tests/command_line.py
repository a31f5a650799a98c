"""The command line, run in this process."""

import io
import json
import shlex
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from unittest.mock import patch

from symmosq.cli import main


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def run(line, *more):
    out, err, status = io.StringIO(), io.StringIO(), 0
    arguments = ["symmosq", *shlex.split(line, comments=True), *map(str, more)]
    formatting = patch.object(warnings, "formatwarning")
    with (
        patch.object(sys, "argv", arguments),
        redirect_stdout(out),
        redirect_stderr(err),
        formatting,
    ):
        try:
            main()
        except SystemExit as stop:
            status = stop.code
    return Outcome(status, out.getvalue(), err.getvalue())
