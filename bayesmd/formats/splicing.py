"""Adds events to a QuakeML or Nordic file without parsing the others, which may be very many."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from xml.sax.saxutils import unescape

from lxml import etree

from bayesmd.core.errors import InputError
from bayesmd.core.files import read_bytes
from bayesmd.formats import nordic, quakeml, xmltree
from bayesmd.formats.bulletin import Bulletin, unused_id
from bayesmd.formats.catalogue import Catalogue, has_result, report_kept
from bayesmd.formats.detect import format_of
from bayesmd.formats.nordic_out import NEW_ACTION, nordic_bytes
from bayesmd.formats.quakeml_out import quakeml_bytes
from bayesmd.tables.appending import check_same_events

WRITERS = {"quakeml": quakeml_bytes, "nordic": nordic_bytes}

_MOST_BYTES = 2**33
_PARAMETERS = re.compile(rb"<((?:[\w.-]+:)?)eventParameters\b")
_UNPARSED = re.compile(rb"<!--.*?-->|<!\[CDATA\[.*?\]\]>", re.DOTALL)
_PUBLIC_ID = re.compile(rb"""\spublicID\s*=\s*(["'])(.*?)\1""")
_OTHER_ENCODING = re.compile(rb"""[^<]*<\?xml[^>]*encoding=["'](?!utf-8)|.?.?.?\0""", re.I | re.S)
_BLANK_LINES = re.compile(rb"\n(?: *\r?\n)+")


@dataclass(frozen=True)
class _Pieces:
    """A file's bytes, cut into its events and what comes before and after them."""

    head: bytes
    events: dict[str, bytes]  # by id
    tail: bytes

    def joined(self, ids: list[str] | None = None) -> bytes:
        """A file with these events only, or with all."""
        events = self.events.values() if ids is None else map(self.events.__getitem__, ids)
        return b"".join([self.head, *events, self.tail])


def appended(catalogue: Catalogue, path: Path, format: str) -> bytes:
    """The file's content, with the catalogue's events added or put in the place of their ids."""
    content = read_bytes(path, _MOST_BYTES)
    if format_of(content, str(path)) != format:
        raise InputError(f"{path} is not {format}, so nothing can be added to it. Choose another.")
    split = _quakeml_pieces if format == "quakeml" else _nordic_pieces
    old = split(content, str(path))
    results = set(catalogue.events.event_id[has_result(catalogue.events)])
    shared = [x for x in old.events if x in results]
    check_same_events(_opened(old, shared, format, path).events, catalogue.events, path)
    # An event that only the output holds, and that others have worked on, keeps their work.
    given = {x for y in catalogue.bulletins if y.format == format for x in y.events.event_id}
    kept = [x for x in shared if x not in given and not _is_ours_alone(old.events[x], format)]
    bulletins = [_opened(old, kept, format, path), *catalogue.bulletins]
    if format == "nordic" and not kept:  # so that new events follow the file's style
        untouched = [event_id for event_id in old.events if event_id and event_id not in results]
        bulletins[0] = _opened(old, untouched[:1], format, path)
    new = split(WRITERS[format](replace(catalogue, bulletins=bulletins)), str(path))
    tried = set(catalogue.readings.event_id) - results
    report_kept([x for x in old.events if x in tried and b" md=" in old.events[x]])
    changes = {x: event for x, event in new.events.items() if x in results or x not in old.events}
    head, tail = (old.head, old.tail) if old.events else (new.head, new.tail)
    return _Pieces(head, old.events | changes, tail).joined()


def _opened(pieces: _Pieces, ids: list[str], format: str, path: Path) -> Bulletin:
    """These events of the file, parsed."""
    read = quakeml.read_quakeml if format == "quakeml" else nordic.read_nordic
    bulletin = read(str(path), {str(path): pieces.joined(ids)})
    return bulletin.renamed(dict(zip(bulletin.events.event_id, ids, strict=True)))


def _is_ours_alone(event: bytes, format: str) -> bool:
    """Whether bayesmd wrote all of this event."""
    if format == "nordic":
        return NEW_ACTION.encode() in event
    return all(x[2].startswith(quakeml.OURS.encode()) for x in _PUBLIC_ID.finditer(event))


def _quakeml_pieces(content: bytes, name: str) -> _Pieces:
    """Cut QuakeML at its ``event`` tags, ignoring any within comments."""
    if _OTHER_ENCODING.match(content[:200]):
        tree = xmltree.parse(content, name).getroottree()
        content = etree.tostring(tree, xml_declaration=True, encoding="utf-8")
    plain = content
    if b"<!" in content:
        plain = _UNPARSED.sub(lambda found: b" " * len(found[0]), content)
    parameters = _PARAMETERS.search(plain)
    events = dict[str, bytes]()
    prefix = parameters[1] if parameters else b""
    opening = re.compile(b"<" + prefix + rb"event\s[^>]*>")
    closing = b"</" + prefix + b"event>"
    first = done = 0
    while tag := opening.search(plain, done):
        if not events:  # each piece starts with the blanks before it
            first = done = len(plain[: tag.start()].rstrip())
        end = tag.end() if tag[0].endswith(b"/>") else plain.find(closing, tag.end()) + len(closing)
        if end < tag.end():
            break
        public_id = _PUBLIC_ID.search(tag[0])
        event_id = quakeml.short_id(unescape(public_id[2].decode())) if public_id else ""
        events[unused_id(event_id, events)] = content[done:end]
        done = end
    return _Pieces(content[:first], events, content[done:])


def _nordic_pieces(content: bytes, name: str) -> _Pieces:
    """Cut Nordic at its blank lines."""
    ending = b"\r\n" if b"\r\n" in content[:200] else b"\n"
    if not content.endswith(b"\n"):
        content += ending
    last_line = content[-100:-1].rpartition(b"\n")[2]
    if last_line.strip():  # a blank line must end the last event too
        content += ending
    events = dict[str, bytes]()
    done = 0
    for gap in _BLANK_LINES.finditer(content):
        block = content[done : gap.end()]
        done = gap.end()
        for event_id, event in _nordic_events(block, name, ending):
            events[unused_id(event_id, events)] = event
    return _Pieces(b"", events, b"")


def _nordic_events(block: bytes, name: str, ending: bytes) -> list[tuple[str, bytes]]:
    """The id and the bytes of each event in a block. There is nearly always one."""
    if block.count(b"\n ACTION:") == 1:
        text = block.decode("latin-1")
        own, action = (text.partition(f"\n{x}")[2] for x in (nordic.ID_COMMENT, " ACTION:"))
        event_id = own.partition("\n")[0][: 79 - len(nordic.ID_COMMENT)] or action[52:66]
        if event_id.strip():
            return [(event_id.strip().encode("latin-1").decode(errors="replace"), block)]
    lines = block.splitlines(keepends=True)
    starts = [span.start for span in nordic.event_spans(nordic.nordic_lines(block, name))]
    if not starts:
        return [("", block)]
    ids = nordic.read_nordic(name, {name: block}).events.event_id
    parts = zip(ids, [0, *starts[1:]], [*starts[1:], None], strict=True)
    return [
        (x, b"".join(lines[first:last]) + (ending if last else b"")) for x, first, last in parts
    ]
