"""libSBML, which is an extra, and the checks on a file before and after it is handed over."""

import re
from typing import Any
from xml.dom import minidom
from xml.parsers import expat

from symmosq.errors import ModelError, shortened
from symmosq.exchange.sbml_markup import dynamics_alone

MOST_NESTED = 250  # elements; libSBML recurses on them
_UTF8 = b'<?xml version="1.0" encoding="UTF-8"?>'
_DECLARATION = re.compile(rb"""<\?xml\s(?:[^>]*encoding\s*=\s*["']([\w.-]+)["'])?[^>]*\?>""")


def library() -> Any:
    try:
        import libsbml
    except ImportError:
        raise ModelError(
            "SBML needs python-libsbml, which is not installed. Install the extra symmosq[sbml]."
        ) from None
    return libsbml


def xml_text(content: bytes) -> str:
    """The XML in a file, in the encoding that it declares. It may refer to nothing outside."""
    parser, depth, content = expat.ParserCreate(), 0, _for_expat(content)

    def refuse_doctype(*_: object) -> None:
        raise ModelError(
            f"line {parser.CurrentLineNumber}: a DOCTYPE can pull in other files, and SBML has no "
            "use for one. Remove it."
        )

    def descend(levels: int) -> None:
        nonlocal depth
        if (depth := depth + levels) > MOST_NESTED:
            raise ModelError(
                f"line {parser.CurrentLineNumber}: elements are nested past the limit of "
                f"{MOST_NESTED}. Name parts of the formula, by assignment rules."
            )

    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler = lambda *_: descend(1)
    parser.EndElementHandler = lambda _: descend(-1)
    try:
        parser.Parse(content, True)
    except ModelError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise ModelError(f"the XML cannot be read ({error}). Export the model again.") from None
    if content.startswith(_UTF8):
        return content.decode()
    return minidom.parseString(content).toxml(encoding="UTF-8").decode()


def _for_expat(content: bytes) -> bytes:
    """In UTF-8, if it declares an encoding in ASCII: expat reads no other of several bytes."""
    if not (declaration := _DECLARATION.match(content)):
        return content
    encoding = (declaration[1] or b"UTF-8").decode()
    try:
        return _UTF8 + content[declaration.end() :].decode(encoding).encode()
    except (LookupError, ValueError):
        raise ModelError(
            f"the XML cannot be read as {encoding}, which it declares. Save it in UTF-8."
        ) from None


def valid_document(text: str) -> Any:
    """The document, unless it breaks a rule of SBML that bears on its meaning."""
    try:
        return _validated(text)
    except ModelError:
        return _validated(dynamics_alone(text))


def _validated(text: str) -> Any:
    libsbml = library()
    document = libsbml.readSBMLFromString(text)
    for check in ("UNITS_CONSISTENCY", "SBO_CONSISTENCY", "MODELING_PRACTICE"):
        document.setConsistencyChecks(getattr(libsbml, f"LIBSBML_CAT_{check}"), False)
    _check_packages(document)  # first, since the validator of comp would open the files it names
    if not _errors(document):
        document.checkConsistency()
    for error in _errors(document):
        detail = error.getMessage().strip().splitlines()[-1].strip()
        raise ModelError(
            f"line {error.getLine()}: this is not valid SBML ({error.getShortMessage()}: "
            f"{shortened(detail, 200)}). Correct it, or export the model again."
        )
    if document.getModel() is None:
        raise ModelError("the SBML holds no model. Export the model again.")
    return document


def _errors(document: Any) -> list[Any]:
    logged = map(document.getError, range(document.getNumErrors()))
    return [error for error in logged if error.isError() or error.isFatal()]


def _check_packages(document: Any) -> None:
    used = {document.getPlugin(i).getPackageName() for i in range(document.getNumPlugins())}
    used |= {document.getUnknownPackagePrefix(i) for i in range(document.getNumUnknownPackages())}
    if others := used - {"l3v2extendedmath", "layout", "render", "groups"}:
        raise ModelError(
            f"the SBML package {', '.join(sorted(others))} is not supported. Save the model as "
            "core SBML, flattened if it has submodels."
        )
