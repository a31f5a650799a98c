"""The files of one study or one model. A study derives its own models, to share their analyses."""

from collections.abc import Iterator
from dataclasses import dataclass

from symmosq.documents.derivation import derive
from symmosq.documents.html import html
from symmosq.documents.latex import latex
from symmosq.documents.markdown import markdown
from symmosq.documents.numbering import pictures_of
from symmosq.documents.tree import Picture
from symmosq.studies.built_ins import TIMEOUT, analysed
from symmosq.studies.index import STUDIES, with_tally
from symmosq.studies.study import Part, page, tally

Files = dict[str, bytes]  # by their paths within the folder


@dataclass(frozen=True)
class Job:
    models: tuple[str, ...]
    study: str | None = None

    @property
    def texts(self) -> list[str]:
        """The paths that are known before the work is done."""
        pages = [f"reports/{self.study}.{suffix}" for suffix in ("md", "html") if self.study]
        return [*(f"derivations/{name}.tex" for name in self.models), *pages]

    @property
    def steps(self) -> int:
        return len(self.models) + (len(STUDIES[self.study].sections) + 1 if self.study else 0)

    def work(self) -> Iterator[Files]:
        """The files that each step makes."""
        for name, path in zip(self.models, self.texts, strict=False):
            derivation, prefix = derive(analysed(name), timeout=TIMEOUT), f"figures/{name}-"
            files = {f"derivations/{prefix}{p.name}.png": p.png for p in pictures_of(derivation)}
            yield files | {path: latex(derivation, prefix).encode()}
        if self.study:
            study, prefix, parts = STUDIES[self.study], f"figures/{self.study}-", list[Part]()
            for section in study.sections:
                parts += (new := list(section()))
                yield {
                    f"reports/{prefix}{p.name}.png": p.png for p in new if isinstance(p, Picture)
                }
            document = page(study, parts)
            written = (with_tally(markdown(document, prefix), tally(parts)), html(document, prefix))
            yield dict(zip(self.texts[-2:], map(str.encode, written), strict=True))
