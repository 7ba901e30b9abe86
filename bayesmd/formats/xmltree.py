"""XML parsing that refuses entities, and lookups that ignore namespaces."""

import io
from collections.abc import Iterator
from typing import Any

from lxml import etree

from bayesmd.core.errors import InputError

Element = Any

_SAFE: dict[str, Any] = {"resolve_entities": False, "no_network": True, "load_dtd": False}


def _broken(name: str, error: Exception) -> InputError:
    return InputError(f"{name} is not well-formed XML: {error}. If it is cut short, copy it again.")


def root_name(content: bytes, name: str) -> str:
    """The root element's name. Every XML input passes here first."""
    try:
        _, root = next(etree.iterparse(io.BytesIO(content), events=["start"], **_SAFE))
    except etree.XMLSyntaxError as error:
        raise _broken(name, error) from None
    doctype = root.getroottree().docinfo.internalDTD
    if doctype is not None and doctype.entities():
        raise InputError(
            f"{name} declares XML entities, which can expand without bound. "
            "Remove its DOCTYPE, or export the file again."
        )
    return root.tag.rpartition("}")[2].rpartition(":")[2]


def parse(content: bytes, name: str) -> Element:
    try:
        return etree.fromstring(content, etree.XMLParser(**_SAFE))
    except etree.XMLSyntaxError as error:
        raise _broken(name, error) from None


def stream(content: bytes, name: str, tag: str) -> Iterator[Element]:
    """Each `tag` element in turn, freed once it has been used."""
    try:
        for _, element in etree.iterparse(io.BytesIO(content), tag=f"{{*}}{tag}", **_SAFE):
            yield element
            element.clear()
    except etree.XMLSyntaxError as error:
        raise _broken(name, error) from None


def children(element: Element, tag: str) -> list[Element]:
    """The direct children with this tag, in any namespace."""
    return list(element.iterchildren(f"{{*}}{tag}"))


def child(element: Element, *path: str) -> Element | None:
    """The first element at this path of tags, or None."""
    for tag in path:
        if element is not None:
            element = next(element.iterchildren(f"{{*}}{tag}"), None)
    return element


def text(element: Element, *path: str) -> str:
    """The text at this path of tags; empty if there is none."""
    found = child(element, *path)
    return "" if found is None else (found.text or "").strip()
