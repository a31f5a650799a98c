"""`reproduce`: write the derivations and the reports afresh."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from symmosq.catalog import models
from symmosq.documents.html import html
from symmosq.documents.markdown import markdown
from symmosq.errors import ModelError, unknown
from symmosq.files import write_bytes
from symmosq.processes.interrupts import interruptible
from symmosq.progress import progress
from symmosq.studies.generated_files import is_marked, marked, require_ours
from symmosq.studies.index import STUDIES, index
from symmosq.studies.jobs import Files, Job
from symmosq.studies.workers import results

INDEX = {"reports/README.md": markdown, "reports/index.html": html}


@interruptible
def reproduce(study: str | None = None, folder: str | os.PathLike[str] = ".") -> list[Path]:
    """Write derivations/ and reports/ in `folder`, and return the files written.

    With a study's name, write only its page, the derivations of its models, and the index. If a
    file that symmosq did not write is in the way, nothing is written.
    """
    jobs, root = _jobs(study), Path(folder)
    with _writable(root):
        _require_room([root / path for path in (*INDEX, *(p for job in jobs for p in job.texts))])
    files = _made(jobs)
    with _writable(root):
        files |= _index(files, root)
        contents = {root / path: marked(path, files[path]) for path in sorted(files)}
        _require_room(list(contents))
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_bytes(path, content)
    return list(contents)


def _jobs(study: str | None) -> list[Job]:
    """The studies come first, as they take longest."""
    if study not in (None, *STUDIES):
        raise unknown("study", str(study), STUDIES)
    jobs = [Job(each.models, name) for name, each in STUDIES.items() if study in (None, name)]
    taken = {name for job in jobs for name in job.models}
    return jobs + [Job((name,)) for name in models() if study is None and name not in taken]


def _made(jobs: list[Job]) -> Files:
    files: Files = {}
    done, total = 0, sum(job.steps for job in jobs)
    with progress("Reproducing", total) as report, closing(results(jobs)) as steps:
        for made in steps:
            files |= made or {}
            report(done := done + (made is not None))
    return files


def _index(files: Files, root: Path) -> Files:
    """Of the new pages, and of those that an earlier run left."""
    paths = {name: f"reports/{name}.md" for name in STUDIES}
    earlier = {
        path: (root / path).read_bytes() for path in paths.values() if is_marked(root / path)
    }
    document = index({name: (earlier | files).get(path, b"") for name, path in paths.items()})
    return {path: written(document).encode() for path, written in INDEX.items()}


def _require_room(paths: list[Path]) -> None:
    for folder in dict.fromkeys(path.parent for path in paths):
        nearest = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
        if not nearest.is_dir():
            raise ModelError(f"{nearest}: this is not a folder. Move it, or choose another folder.")
        if not os.access(nearest, os.W_OK):
            raise ModelError(f"{nearest}: cannot write there. Choose another folder.")
    require_ours(paths)


@contextmanager
def _writable(root: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        place, cause = error.filename or root, error.strerror or error
        raise ModelError(f"{place}: cannot write there ({cause}). Choose another folder.") from None
