"""Text files as people save them: compressed or not, in any common encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from ridesim.common.errors import InputError, listed, nearest
from ridesim.common.progress import log

ZIP_MAGIC = b"PK\x03\x04"

_BLOCK_CHARS = 8 << 20
_WINDOWS_1252 = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}
_MARKS = (  # UTF-32's mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# A zip that is locked, or packed in an unknown way, raises a RuntimeError.
UNPACKING_ERRORS = EOFError, OSError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile


def existing(path: Path) -> Path:
    """The path, or an error that offers the nearest name in its folder."""
    path = path.expanduser()
    if path.exists():
        return path
    siblings = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
    close = nearest(path.name, siblings, cutoff=0.8)
    mend = f"Did you mean {path.parent / close}?" if close else "Check the path."
    raise InputError(f"{path} does not exist. {mend}")


def damaged(path: Path, error: Exception) -> InputError:
    """The error for a file that ends too soon or does not decode."""
    if isinstance(error, EOFError):
        return InputError(f"{path} is truncated. Download or copy it again.")
    return InputError(
        f"{path} cannot be read ({error}). It may be truncated, so download or copy it again."
    )


def first_bytes(path: Path) -> bytes:
    """Enough of a file to tell its format."""
    with path.open("rb") as file:
        return file.read(6)


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """Open a file, unpacking it if its first bytes say that it is compressed."""
    magic = first_bytes(path)
    try:
        with _unpacked(path, magic) as stream:
            yield stream
    except UNPACKING_ERRORS as error:
        raise damaged(path, error) from None


def _unpacked(path: Path, magic: bytes) -> Any:
    if magic.startswith(b"\x1f\x8b"):
        return gzip.open(path)
    if magic.startswith(b"BZh") and magic[4:] == b"1A":
        return bz2.open(path)
    if magic.startswith(b"\xfd7zXZ"):
        return lzma.open(path)
    if magic.startswith(b"\x28\xb5\x2f\xfd"):
        return pa.input_stream(path, compression="zstd")
    if magic.startswith(ZIP_MAGIC):
        with zipfile.ZipFile(path) as archive:
            names = zip_members(archive)
            if len(names) != 1:
                raise InputError(
                    f"{path} holds {len(names)} files ({listed(names, 3)}), not one table. "
                    "Unpack it and name the files that you want."
                )
            return archive.open(names[0])
    return path.open("rb")


class TextFile:
    """A file's text, with every kind of line end made a newline."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        with open_bytes(path) as stream:
            marked = _marked_encoding(stream.read(4096))
        self._encoding = marked or encoding
        self._warned = False

    def blocks(self, chars: int = _BLOCK_CHARS) -> Iterator[bytes]:
        """The text as UTF-8, in blocks of whole lines that split no quoted cell."""
        encoding = self._encoding or "utf-8"
        errors = "strict" if self._encoding else "surrogateescape"
        try:
            with open_bytes(self.path) as raw, io.TextIOWrapper(raw, encoding, errors) as stream:
                while text := stream.read(chars):
                    lines = [text + stream.readline()]
                    quotes = lines[0].count('"')
                    while quotes % 2 and len(lines) < 1000 and (line := stream.readline()):
                        lines.append(line)
                        quotes += line.count('"')
                    yield self._encoded("".join(lines))
        except UnicodeError:
            raise InputError(
                f"{self.path} is truncated, or is not {encoding} text. Save it again as UTF-8."
            ) from None

    def read(self) -> str:
        """The whole text."""
        return b"".join(self.blocks()).decode()

    def _encoded(self, text: str) -> bytes:
        try:
            return text.encode()
        except UnicodeEncodeError:
            if not self._warned:
                log.warning(
                    "%s is not all UTF-8, so the rest is read as Windows-1252. If names look "
                    "wrong, save it as UTF-8, or name its code page in the key `encoding`.",
                    self.path,
                )
            self._warned = True
            # Only the bytes that are not UTF-8, since files that were pasted together mix the two.
            return text.translate(_WINDOWS_1252).encode()


def unless_utf8(source: object, encoding: str | None) -> str | None:
    """The encoding for a small file beside the trips: the trips' own, unless it is valid UTF-8."""
    if not encoding or not isinstance(source, Path) or not source.is_file():
        return encoding
    with open_bytes(source) as stream:
        content = stream.read()
    try:
        content.decode()
    except UnicodeDecodeError:
        return encoding
    return None


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of plain text is zero.
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else None


def zip_members(archive: zipfile.ZipFile) -> list[str]:
    """The files in an archive, less what macOS adds."""
    names = (name for name in archive.namelist() if not name.endswith("/"))
    return [n for n in names if "__MACOSX" not in n and not n.rpartition("/")[2].startswith(".")]
