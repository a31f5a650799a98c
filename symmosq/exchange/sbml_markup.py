"""SBML without the markup that has no bearing on its dynamics, where published files often slip."""

from xml.dom import XMLNS_NAMESPACE, minidom
from xml.dom.minidom import Element
from xml.parsers.expat import ExpatError

_ELEMENTS = {
    *("notes", "annotation", "annotation-xml", "message"),
    *("listOfUnitDefinitions", "listOfSpeciesTypes", "listOfCompartmentTypes"),
}
_ATTRIBUTES = {"metaid", "sboTerm", "outside", "charge", "speciesType", "compartmentType"}


def dynamics_alone(text: str) -> str:
    """Without notes, units, the sizes of points, and packages that are optional or unused."""
    try:
        root = minidom.parseString(text.encode()).documentElement
    except ExpatError:
        return text
    assert root
    idle = _idle_packages(root)
    for element in (root, *root.getElementsByTagName("*")):
        is_idle = element.localName in _ELEMENTS or element.namespaceURI in idle
        if element is not root and (is_idle or _is_empty_list(element)):
            _remove(element)
        for attribute in list(element.attributes.values()):
            is_namespace = attribute.namespaceURI == XMLNS_NAMESPACE
            package = attribute.value if is_namespace else attribute.namespaceURI
            if package in idle or _is_idle(attribute.localName or "", element):
                element.removeAttribute(attribute.name)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + root.toxml()


def _idle_packages(root: Element) -> set[str | None]:
    used = set()
    for element in root.getElementsByTagName("*"):
        used |= {element.namespaceURI, *(a.namespaceURI for a in element.attributes.values())}
    return {
        flag.namespaceURI
        for flag in root.attributes.values()
        if flag.localName == "required" and flag.namespaceURI
        if flag.value.strip() in ("false", "0") or flag.namespaceURI not in used
    }


def _is_idle(attribute: str, element: Element) -> bool:
    if attribute == "size":  # but a formula may not use it then, which the reader checks
        return element.getAttribute("spatialDimensions") == "0"
    is_unit = attribute.lower().endswith("units") and attribute != "hasOnlySubstanceUnits"
    return is_unit or attribute in _ATTRIBUTES


def _is_empty_list(element: Element) -> bool:
    return (element.localName or "").startswith("listOf") and not element.getElementsByTagName("*")


def _remove(element: Element) -> None:
    """Its line breaks stay, so that errors further on keep their lines."""
    assert element.ownerDocument and isinstance(element.parentNode, Element)
    breaks = element.ownerDocument.createTextNode("\n" * element.toxml().count("\n"))
    element.parentNode.replaceChild(breaks, element)
