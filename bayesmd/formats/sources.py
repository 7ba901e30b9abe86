"""Opens files, folders and globs of any formats as bulletins."""

import os
from pathlib import Path
from typing import Any

from bayesmd.core.errors import InputError, counted, listed, warn
from bayesmd.core.files import as_list, is_path, read_bytes
from bayesmd.core.paths import files_of, identity, is_pattern
from bayesmd.core.progress import track
from bayesmd.formats import nordic, quakemigrate, quakeml, sac, xmltree
from bayesmd.formats.bulletin import Bulletin
from bayesmd.formats.detect import TableReader, format_of, open_bulletin, open_content


def open_bulletins(sources: Any, read_table: TableReader) -> list[Bulletin]:
    """The bulletins in any mixture of files, folders, globs, DataFrames and Catalogs."""
    bulletins: list[Bulletin] = []
    sac_headers: dict[str, sac.SacHeader] = {}  # one event is spread over many SAC files
    for source in as_list(sources):
        if not is_path(source):
            bulletins.append(open_bulletin(source, read_table))
        elif os.path.isdir(source) or is_pattern(source):  # noqa: PTH112
            bulletins += _open_many(str(source), read_table, sac_headers)
        else:
            bulletins += _open_file(read_bytes(source), str(source), read_table, sac_headers)
    return [*bulletins, sac.read_sac(sac_headers)] if sac_headers else bulletins


def _open_file(
    content: bytes, name: str, read_table: TableReader, sac_headers: dict[str, sac.SacHeader]
) -> list[Bulletin]:
    """The file's bulletin; or none for a SAC file, whose header is added to `sac_headers`."""
    if not sac.is_sac(content):
        return [open_content(content, name, read_table)]
    sac_headers[name] = sac.read_header(content, name)
    return []


def _open_many(
    source: str, read_table: TableReader, sac_headers: dict[str, sac.SacHeader]
) -> list[Bulletin]:
    """The bulletins in a folder or a glob. A file that cannot be read is reported and left out."""
    paths = list({identity(path): path for path in files_of(source)}.values())
    if not paths:
        raise InputError(f"{source} contains or matches no files. Check the path.")
    if s_files := [path for path in paths if nordic.S_FILE.fullmatch(path.name)]:
        # The rest of a REA tree repeats these. SEISAN moves deleted events to the base DELET.
        kept = [p for p in s_files if "DELET" not in p.parts or "DELET" in Path(source).parts]
        return [nordic.read_nordic(source, {str(path): read_bytes(path) for path in kept})]
    # The rest of a QuakeMigrate run holds its triggers and its waveforms.
    results = [path for path in paths if path.suffix in quakemigrate.SUFFIXES]
    if results and format_of(read_bytes(results[0]), source) == "quakemigrate":
        return [quakemigrate.read_quakemigrate(source, {str(x): read_bytes(x) for x in results})]
    bulletins = []
    quakeml_files = {}
    refusals = {}
    for path in track(paths, len(paths), "Reading files"):
        try:
            content = read_bytes(path)
            name = str(path)
            # These come one to an event, and a table for each would take most of the time.
            if content.startswith(b"<") and format_of(content, name) == "quakeml":
                xmltree.parse(content, name)  # so that a broken file is left out alone
                quakeml_files[name] = content
            else:
                bulletins += _open_file(content, name, read_table, sac_headers)
        except InputError as error:
            refusals[path] = error
    if refusals:
        first = next(iter(refusals.values()))
        if len(refusals) == len(paths):
            raise InputError(f"No file in {source} can be read. The first: {first}")
        warn(
            f"Left out {counted(len(refusals), 'file')}: {listed(refusals, 3)}. The first: {first}"
        )
    return [quakeml.read_quakeml(source, quakeml_files), *bulletins] if quakeml_files else bulletins


def is_rewritten(source: Any, output: Any, format: str) -> bool:
    """Whether `source` is the file `output`, and is in `format`."""
    if not (is_path(source) and is_path(output) and identity(source) == identity(output)):
        return False
    return format_of(read_bytes(source), str(source)) == format
