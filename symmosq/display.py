"""Typeset display in a notebook: the one place where a result reaches up to `documents`."""


class Displayed:
    def _repr_html_(self) -> str:
        from symmosq.documents.notebook import html_of

        return html_of(self)

    def _repr_latex_(self) -> str:
        from symmosq.documents.notebook import latex_of

        return latex_of(self)
