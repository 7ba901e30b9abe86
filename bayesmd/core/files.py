"""Reading within limits, decoding text, and writing atomically."""

import codecs
import gzip
import os
import re
import shutil
import uuid
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bayesmd.core.errors import InputError, log, warn

PathLike = str | os.PathLike[str]

MAX_INPUT_BYTES = 2**30
_LEAST_SHARE_OF_ASCII = 0.7  # in UTF-16, one byte of each ASCII character is zero
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def as_list(sources: Any) -> list[Any]:
    """A list, from None, one item, or a list or tuple of items."""
    if sources is None:
        return []
    return list(sources) if isinstance(sources, list | tuple) else [sources]


def too_large(name: object, limit_bytes: int) -> InputError:
    """The error for a file that exceeds a limit."""
    return InputError(
        f"{name} is larger than the limit of {limit_bytes / 2**20:,.0f} MiB. "
        "Check that it is the right file, or split it and give the parts."
    )


def read_bytes(path: PathLike, limit_bytes: int = MAX_INPUT_BYTES) -> bytes:
    """Return a file's content, unpacked if it is gzipped."""
    try:
        if Path(path).stat().st_size > limit_bytes:
            raise too_large(path, limit_bytes)
        with Path(path).open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            blocks = []
            size = 0
            while block := stream.read(2**24):
                blocks.append(block)
                size += len(block)
                if size > limit_bytes:
                    raise too_large(path, limit_bytes)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file.") from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error}). Copy it again.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    return b"".join(blocks)


def marked_encoding(content: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero bytes of UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    even = content[:400:2]
    odd = content[1:400:2]
    if odd.count(0) > _LEAST_SHARE_OF_ASCII * len(odd) and not even.count(0):
        return "utf-16-le"
    if even.count(0) > _LEAST_SHARE_OF_ASCII * len(even) and not odd.count(0):
        return "utf-16-be"
    return None


def decode(content: bytes, name: object, encoding: str | None = None) -> str:
    """Decode a text file and make its line ends ``\\n``."""
    encoding = marked_encoding(content) or encoding
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Give one such as cp1256.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if encoding:
            raise InputError(
                f"{name}, line {line} is not {encoding} text. Save the file again as UTF-8."
            ) from None
        text = content.decode(errors="replace")
        outcome = "a stray byte was replaced"
        if text.count("\ufffd") > len(re.findall("[\x80-\ufffc]", text)):
            text = content.decode("cp1252", "replace")
            outcome = "it was read as Windows-1252"
        if "\0" not in text:
            warn(
                f"{name}, line {line} is not UTF-8, so {outcome}. "
                "If names look wrong, save the file as UTF-8, or give `read` an --encoding."
            )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a\0")


def check_output(path: PathLike | None, suffixes: Collection[str] | None = None) -> None:
    """Refuse an output that cannot be written, before any long work is done."""
    if path is None:
        return
    if not is_path(path):
        raise InputError(
            f"The output must be a file's name, not a {type(path).__name__}. Only `predict` can "
            "also write into an ObsPy Catalog."
        )
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target} is a folder. Name a file to write.")
    if suffixes is not None and target.suffix.lower() not in suffixes:
        raise InputError(
            f"{target}: the suffix decides the format. End the name with {', '.join(suffixes)}."
        )
    if not target.parent.is_dir():
        raise InputError(f"{target}: the folder {target.parent} does not exist. Make it first.")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{target}: the folder is not writable. Choose another.")


def make_folder(path: PathLike) -> Path:
    """Make the folder and its parents, if they do not exist."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be a folder: {error.strerror}. Choose another.") from None
    return Path(path)


def safe_name(text: str) -> str:
    """A file name for users' text, distinct for distinct texts."""
    name = re.sub(r"[^\w.-]", "_", text, flags=re.ASCII).lstrip(".")[:100]
    return name if name == text else f"{name}-{zlib.crc32(text.encode()):08x}"


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` only once it is complete."""
    check_output(path)
    target = Path(path).resolve()
    temporary = target.with_name(f".{uuid.uuid4().hex[:12]}{target.suffix}")
    try:
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}.") from None
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def locked(path: PathLike | None) -> Iterator[None]:
    """Let only one run at a time read `path` and then write it. A run that dies lets go."""
    if path is None:
        yield
        return
    from filelock import FileLock, Timeout

    target = Path(path).resolve()
    lock = FileLock(target.with_name(f".{target.name}.lock"))
    try:
        lock.acquire(blocking=False)
    except Timeout:
        log.info("Waiting for another run to finish with %s.", path)
        lock.acquire()
    except OSError as error:
        raise InputError(f"{lock.lock_file} cannot be used: {error.strerror}. Delete it.") from None
    try:
        yield
    finally:
        lock.release()


def write_file(path: PathLike, content: str | bytes) -> None:
    """Write the whole file, or else leave it as it was."""
    with atomic(path) as temporary:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)
