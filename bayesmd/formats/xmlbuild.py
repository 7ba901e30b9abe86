"""Adds elements to QuakeML, in its namespace and in an order that its schema allows."""

import re
from typing import Any
from urllib.parse import quote

import pandas as pd
from lxml import etree

from bayesmd.core.errors import InputError
from bayesmd.formats.xmltree import Element
from bayesmd.tables.columns import SEED_ID

_MAX_CODE_LENGTH = 8


def escaped(name: str) -> str:
    """As a part of a resource identifier."""
    return quote(name, safe="").replace("~", "%7E").replace("%", "~")


def time_text(time: pd.Timestamp) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%S.%fZ}"


def place(parent: Element, element: Element) -> None:
    """The schema wants QuakeML's own elements before those of other namespaces."""
    namespace = parent.tag.partition("}")[0]
    last = None
    for sibling in reversed(parent):
        if str(sibling.tag).startswith(namespace):
            break
        last = sibling
    if last is None:
        parent.append(element)
    else:
        last.addprevious(element)


def add(parent: Element, tag: str, content: Any = None, **attributes: str) -> Element:
    """Add an element holding text, or a dictionary's elements. Missing values are skipped."""
    element = etree.Element(parent.tag[: parent.tag.find("}") + 1] + tag, attributes)
    place(parent, element)
    if isinstance(content, dict):
        for name, value in content.items():
            if isinstance(value, dict) or not (pd.isna(value) or value == ""):
                add(element, name, value)
    elif content is not None:
        spelling = f"{content:.10g}" if isinstance(content, float) else str(content)
        element.text = re.sub("[\0-\x08\x0b\x0c\x0e-\x1f]", "\ufffd", spelling)
    return element


def add_stream(parent: Element, codes: dict[str, Any]) -> None:
    for part in SEED_ID:
        if len(codes[part]) > _MAX_CODE_LENGTH or not codes[part].isprintable():
            raise InputError(
                f"QuakeML cannot store the {part} code {codes[part]!r}: it allows "
                f"{_MAX_CODE_LENGTH} printable characters. Shorten it, or write CSV."
            )
    add(parent, "waveformID", **{f"{part}Code": codes[part] for part in SEED_ID})
