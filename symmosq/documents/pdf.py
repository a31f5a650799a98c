"""LaTeX to PDF, by whichever TeX is installed."""

import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

from symmosq.errors import ModelError

ENGINES = {
    "pdflatex": ("-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"),
    "lualatex": ("-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"),
    "xelatex": ("-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"),
    "tectonic": ("--keep-logs",),
}
TIMEOUT = 120


def engine() -> list[str]:
    for name, options in ENGINES.items():
        if found := shutil.which(name):
            return [found, *options]
    raise ModelError(
        "a PDF needs TeX, and pdflatex was not found. Install MiKTeX (Windows), MacTeX (macOS) or "
        "TeX Live (Debian: apt install texlive-latex-recommended lmodern). Or write .html, or a "
        ".tex to compile elsewhere."
    )


def compiled(source: str, files: Mapping[str, bytes] | None = None) -> tuple[bytes, str]:
    """The PDF, and TeX's log. It runs twice, so that references and long tables settle."""
    command = [*engine(), "document.tex"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "document.tex").write_text(source, encoding="utf-8")
        for file, content in (files or {}).items():
            (folder / file).write_bytes(content)
        for _ in range(2):
            try:
                run = subprocess.run(
                    command,
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    capture_output=True,
                    timeout=TIMEOUT,
                )
            except subprocess.TimeoutExpired:
                raise ModelError(
                    f"TeX took over {TIMEOUT} s. Write a .tex or .html file."
                ) from None
            if run.returncode:
                lines = run.stdout.decode(errors="replace").splitlines()
                cause = next((line for line in lines if line.startswith("!")), "it gave no reason")
                raise ModelError(f"TeX failed ({cause}). Install what it lacks, or write .html.")
        log = (folder / "document.log").read_text(errors="replace")
        return (folder / "document.pdf").read_bytes(), log
