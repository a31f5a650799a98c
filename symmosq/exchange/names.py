"""Names that another language accepts, as near to the user's as they can be."""

import re
import unicodedata
from collections.abc import Iterable

from symmosq.expressions.spelling import spelled_out


class Names:
    """Hands out distinct ASCII identifiers. A name of the user's that is one already is kept."""

    def __init__(self, own: Iterable[str], reserved: Iterable[str] = ()) -> None:
        self._taken, names = set(reserved), list(own)
        self._given = {n: n for n in names if n == _identifier(n) and n not in self._taken}
        self._taken |= self._given.keys()
        self._given |= {name: self.new(name) for name in names if name not in self._given}

    def __getitem__(self, name: object) -> str:
        return self._given[str(name)]

    def new(self, wanted: str) -> str:
        name = _identifier(wanted)
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name


def _identifier(name: str) -> str:
    letters = spelled_out(unicodedata.normalize("NFKD", name)).encode("ascii", "ignore").decode()
    joined = "_".join(re.findall(r"\w+", letters))[:90]
    return joined if re.match(r"[A-Za-z_]", joined) else f"n{joined}"
