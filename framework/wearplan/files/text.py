"""Read text in whatever encoding it was saved, and write files without ever leaving half of one."""

from __future__ import annotations

import codecs
import itertools
import os
import re
import secrets
import tempfile
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from wearplan.errors import InputError, SavedElsewhere

PathLike = str | os.PathLike[str]
MEGABYTE = 1_000_000

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp950"]


def read_bytes(path: PathLike, limit: int) -> bytes:
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the name and the folder") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); name a readable file") from None
    if too_large or len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit // MEGABYTE} MB for this kind of file")
    return data


def decode(data: bytes, path: PathLike) -> str:
    """Text with plain line ends and composed accents, so that equal-looking names are equal."""
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), "utf-8")
    head = data[:400]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = _from_code_page(data) if encoding == "utf-8" else "\0"
    if "\0" in text:
        raise InputError(f"{path}: not a text file, or cut off; save it as UTF-8 text")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def _from_code_page(data: bytes) -> str:
    """Accents scattered among plain letters are Western; runs of high bytes are another script."""
    mixed = data.decode(errors="surrogateescape")
    strays = re.findall("[\udc80-\udcff]", mixed)
    if len(re.findall("[^\0-\x7f]", mixed)) >= 2 * len(strays):  # UTF-8, with a few bytes pasted in from elsewhere
        return mixed.translate({ord(stray): bytes([ord(stray) & 255]).decode("cp1252", "replace") for stray in strays})
    sample = data[:200_000]
    high = sum(byte > 127 for byte in sample)
    paired = sum(a > 127 and b > 127 for a, b in itertools.pairwise(sample))
    if paired > high / 3:
        from charset_normalizer import from_bytes

        if guess := from_bytes(data, cp_isolation=CODE_PAGES).best():
            return str(guess)
    return data.decode("cp1252", errors="replace")


def read_text(path: PathLike, limit: int) -> str:
    return decode(read_bytes(path, limit), path)


def check_writable(path: PathLike, *inputs: PathLike | None) -> None:
    """Refuse an output that could not be saved, or that is one of the inputs, before any work is spent on it."""
    target = Path(path)
    with _explained(path):
        files = [re.sub(r"(?<=\.xlsx)#.*", "", str(source)) for source in inputs if source]
        if target.exists() and any(os.path.exists(file) and target.samefile(file) for file in files):
            raise InputError(f"{path}: is also an input and would be overwritten; choose another name")
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: is a folder or a device; name a file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path}: cannot be written (it is read-only); choose another name")
        probe = _beside(target.resolve())
        probe.touch()
        probe.unlink()


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Give a scratch file, which takes the place of `path` only once it is complete."""
    check_writable(path)
    target = Path(path).resolve()
    scratch = _beside(target)
    with _explained(path):
        try:
            yield scratch
            try:
                if target.exists():
                    scratch.chmod(target.stat().st_mode)
                scratch.replace(target)
            except OSError as error:  # as on Windows, while a spreadsheet holds the file open
                other = scratch.replace(unused_name(target))
                cause = f"{path}: cannot be replaced ({error.strerror}), perhaps since it is open in another program"
                raise SavedElsewhere(f"{cause}; saved as {other} instead", other) from None
        finally:
            scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch, open(scratch, "w", encoding="utf-8", newline="") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())


def unused_name(path: Path) -> Path:
    """`path`, or the first free one of name-2, name-3 and so on."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(name for name in itertools.chain([path], numbered) if not os.path.lexists(name))


def save_anywhere(save: Callable[[Path], object], path: Path) -> None:
    """For finished work. If `path` has become unwritable, try beside it, then here, then among temporary files."""
    try:
        save(path)
    except SavedElsewhere:
        raise
    except InputError as error:
        for folder in (path.parent, Path(), Path(tempfile.gettempdir())):
            other = unused_name(folder / path.name)
            with suppress(InputError):
                save(other)
                break
        else:
            raise
        raise SavedElsewhere(f"{str(error).rpartition(';')[0]}; saved as {other} instead", other) from None


def make_folder(path: PathLike) -> None:
    with _explained(path):
        Path(path).mkdir(parents=True, exist_ok=True)


def _beside(target: Path) -> Path:
    return target.with_name(f".wearplan-{secrets.token_hex(4)}{target.suffix}")


@contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: cannot be written (its folder does not exist); create the folder first") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another place") from None
