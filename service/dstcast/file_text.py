"""The one place where a user's file becomes bytes, and bytes become text."""

import codecs
import gzip
import io
import lzma
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dstcast.errors import FormatError

LARGEST_FILE_BYTES = 512 * 2**20
_GZIP_MARK = b"\x1f\x8b"
_XZ_MARK = b"\xfd7zXZ\x00"
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def naming(place: Path | str) -> Iterator[None]:
    """Put a file's name, or a row's, in front of any `FormatError`."""
    try:
        yield
    except FormatError as error:
        raise FormatError(printable(f"{place}: {error}")) from None


def printable(text: str) -> str:
    """One line that cannot steer a terminal, whatever a file had in it."""
    return "".join(character if character.isprintable() else " " for character in text)


def too_large(limit_bytes: int = LARGEST_FILE_BYTES) -> FormatError:
    return FormatError(f"larger than the limit of {limit_bytes / 2**20:g} MiB; split it")


def read_bytes(path: Path, limit_bytes: int = LARGEST_FILE_BYTES) -> bytes:
    """A file's content, unpacked if it is gzip or xz. The limit holds before and after."""
    try:
        if path.stat().st_size > limit_bytes:
            raise too_large(limit_bytes)
        with path.open("rb") as file:
            content = file.read(limit_bytes + 1)
    except OSError as error:
        raise FormatError(f"cannot be read ({error.strerror})") from None
    except ValueError as error:
        raise FormatError(f"cannot be read ({error})") from None
    return unpack(content, limit_bytes)


def unpack(content: bytes, limit_bytes: int = LARGEST_FILE_BYTES) -> bytes:
    if content.startswith((_GZIP_MARK, _XZ_MARK)) and len(content) <= limit_bytes:
        opened = gzip.open if content.startswith(_GZIP_MARK) else lzma.open
        try:
            with opened(io.BytesIO(content), "rb") as unpacked:
                content = unpacked.read(limit_bytes + 1)
        except (EOFError, lzma.LZMAError, zlib.error, gzip.BadGzipFile) as error:
            raise FormatError(f"the compressed data are damaged ({error})") from None
    if len(content) > limit_bytes:
        raise too_large(limit_bytes)
    return content


def decode(content: bytes) -> str:
    """Text with plain line ends, from UTF-8, UTF-16, UTF-32 or Windows' Western code page."""
    encoding = next((name for mark, name in _MARKED_ENCODINGS if content.startswith(mark)), None)
    if encoding is None and len(content) >= 4 and (content[0] == 0) != (content[1] == 0):
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise FormatError(f"damaged {encoding} text at byte {error.start}") from None
        text = content.decode("cp1252", errors="replace")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a")


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, numbered as an editor numbers them."""
    return ((number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip())


def whole_lines(content: bytes) -> bytes:
    """Text up to its last line end, for a file that is still being written. Binary stays whole."""
    is_binary = content.startswith(b"PAR1") or 0 in content[:1000]
    is_json = content[:100].lstrip()[:1] in (b"[", b"{")
    return content if is_binary or is_json else content[: content.rfind(b"\n") + 1] or content
