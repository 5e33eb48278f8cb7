"""Reads a file as bytes, decodes the bytes into lines, and splits the lines into cells."""

import codecs
import csv
import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, repeat, takewhile
from pathlib import Path

from xopen import xopen

from swarmgap.model.core.errors import InputError
from swarmgap.model.data.words import is_known

MAX_BYTES = 2 * 10**9
MAX_ASSETS = 100_000
MAX_CELLS = 200_000_000

JOINT = "\x01"
"""The character between the cells of a joined row. No text file holds it."""
_ZIP = b"PK\x03\x04"
WORKBOOKS = (_ZIP, b"\xd0\xcf\x11\xe0")
"""How a workbook begins: xlsx and ods are zip archives, and xls is a compound file."""
MATLAB = b"MATLAB "

# The UTF-32 marks come first, since one of them begins with a UTF-16 mark.
_MARKS = dict.fromkeys((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32")
_MARKS |= dict.fromkeys((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16")
_CODE_PAGES = ("Windows-1252", "cp932", "GB18030", "Big5", "cp949", "cp1251", "cp1250", "cp1254")
_SUFFIXES = re.compile(
    r"(\.(csv|tsv|tab|txt|dat|prn|xls[xm]?|ods|parquet|pq|mat|gz|bz2|xz|zst|zip))+$",
    re.IGNORECASE,
)
_BLANK = JOINT + " \t\xa0\u3000"
_RULE = re.compile(rf"```\w*|[{JOINT} :+]*[-=_]{{3}}[-=_{JOINT} :+]*")
_DATE_AND_TIME = re.compile(r'(?<!\S)([-/.\d]{8,10}) (?=\d\d?:\d\d[^"\s]*(?:\s|$))')


def fault(name: object, line: int, message: str) -> InputError:
    """An error that says where in the file it is."""
    return InputError(f"{name}, line {line}: {message}")


def quoted(text: str) -> str:
    """The text of a cell, short enough for a message."""
    text = " ".join(text[:200].replace(JOINT, " ").split())
    return repr(text if len(text) <= 40 else text[:37] + "...")


def as_path(source: object, kind: str) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"source is a {type(source).__name__}. Give the path of {kind}.")
    return Path(os.path.expanduser(source))  # noqa: PTH111 (Path's raises for an unknown user)


def stem(path: Path) -> str:
    """The file's name without its format suffixes: ``ENI.MI`` for ``ENI.MI.csv.gz``."""
    return _SUFFIXES.sub("", path.name)


def files_in(path: Path, notes: list[str]) -> list[Path]:
    """The tables in a folder, by name. A file stands for itself."""
    if not os.path.isdir(path):  # noqa: PTH112 (Path's raises for a name that is too long)
        return [path]
    try:
        shown = sorted(p for p in path.iterdir() if not p.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    tables = [p for p in shown if stem(p).lower() not in (p.name.lower(), "readme", "license")]
    if not tables:
        raise InputError(f"The folder {path} holds no CSV, xlsx or Parquet file. Check the path.")
    if others := sorted(set(shown) - set(tables)):
        notes.append(f"Skipped what is no table in {path}: {', '.join(p.name for p in others)}.")
    return tables


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1") and content.endswith(b"PAR1")


def check_size(name: object, periods: int, assets: int) -> None:
    if assets > MAX_ASSETS or periods * assets > MAX_CELLS:
        raise InputError(
            f"{name} spans {periods:,} rows by {assets:,} columns, and the limits are "
            f"{MAX_ASSETS:,} columns and {MAX_CELLS:,} cells. Save a part of it."
        )


@contextmanager
def library_errors(path: Path, remedy: str = "Save it again") -> Iterator[None]:
    """Turn any failure of a library on a damaged file into an `InputError`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())
        raise InputError(f"{path} cannot be read ({cause}). {remedy}, or as CSV.") from None


def read_bytes(path: Path) -> bytes:
    """The content of a file, unpacked if it is compressed."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name one file.")
        _check_length(path, path.stat().st_size)
        content = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    with library_errors(path, "Download or save it again"):
        return _unzipped(path, _decompressed(path, content))


def _check_length(path: Path, length: int) -> None:
    if length > MAX_BYTES:
        raise InputError(f"{path} holds more than {MAX_BYTES / 1e9:g} GB. Save a part of it.")


def _decompressed(path: Path, content: bytes) -> bytes:
    """The content without its compression, if any. Reading stops at the size limit."""
    # Given a path, xopen would trust its suffix, which is wrong if a browser unpacked the file.
    with xopen(io.BytesIO(content), "rb", threads=0) as stream:
        parts = []
        # The first read takes an uncompressed file whole, which copies nothing.
        while part := stream.read(max(len(content), 1 << 24)):
            parts.append(part)
            _check_length(path, sum(map(len, parts)))
    return b"".join(parts)


def _unzipped(path: Path, content: bytes, nested: bool = False) -> bytes:
    """The only file of a zip archive. A workbook or any other content is returned as it is."""
    if not content.startswith(_ZIP):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_length(path, sum(member.file_size for member in archive.infolist()))
        names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX", n)]
        if "[Content_Types].xml" in names or "mimetype" in names:
            return content
        if len(names) == 1:
            inner = archive.read(names[0])
            return inner if nested else _unzipped(path, inner, nested=True)
    raise InputError(f"{path} holds {len(names)} files. Unpack it, and name the folder.")


def as_lines(
    path: Path, content: bytes, notes: list[str], encoding: str | None = None
) -> list[str]:
    """The lines of a text in any usual encoding, with any line ends."""
    if content.startswith(b"%PDF"):
        raise InputError(f"{path} is a PDF document. Save the table as xlsx or CSV.")
    text = decode(content, notes, encoding)
    if text is None and encoding:
        raise InputError(f"{path} is not in the encoding {encoding}. Leave out --encoding.")
    if text is None or JOINT in text or "\0" in text or re.search("[\x02-\x08]", text[:4096]):
        raise InputError(f"{path} is not a text file. Save the table as CSV, in UTF-8.")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if not text or text.isspace():
        raise InputError(f"{path} is empty. Export it again.")
    if text[:100].lstrip().lower().startswith(("<!", "<?", "<html", "<table", "{", "[{", "[[")):
        raise InputError(f"{path} holds HTML, XML or JSON, not a table. Save it as CSV.")
    if text.startswith("version https://git-lfs"):
        raise InputError(f"{path} is a Git LFS pointer, not the data. Run git lfs pull.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.split("\n")


def decode(content: bytes, notes: list[str], encoding: str | None = None) -> str | None:
    """The text in the given encoding or in a usual one, or None if none fits.

    A table of numbers has too few letters for a statistical detector, which takes the ñ of
    España for the ń of another code page. So the code page that spells the most known headings
    is taken, and Windows-1252 in a tie.
    """
    encoding = encoding or next((n for mark, n in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) / 4:
        big_endian = content[:200:2].count(0) > content[1:200:2].count(0)
        encoding = "utf-16-be" if big_endian else "utf-16-le"

    def known_headings(page: str) -> int:
        words = set(re.findall(r"[^\W\d_]+", content[:2000].decode(page, "ignore")))
        return sum(is_known(word) for word in words if not word.isascii())

    pages = sorted(_CODE_PAGES, key=known_headings, reverse=True)
    for candidate in [encoding] if encoding else ["utf-8", *pages]:
        try:
            text = content.decode(candidate)
        except UnicodeError:
            continue
        if candidate not in (encoding, "utf-8"):
            notes.append(f"The file is not UTF-8, so it was read as {candidate} (--encoding).")
        return text
    return None


def is_blank(text: str) -> bool:
    """Whether a row holds nothing, or only a ruled line."""
    return not text[:1].isalnum() and (not text.lstrip(_BLANK) or bool(_RULE.fullmatch(text)))


def _uncommented(line: str, separator: str) -> str:
    """The text of a comment. A mark that is a cell of its own stays, since it may head a column."""
    if line[0] not in "#%":
        return ""
    return line if separator != " " and line[2:].startswith(separator) else line[2:]


def joined_rows(name: object, lines: list[str], separator: str) -> Iterator[str]:
    """Each line as one string, with `JOINT` between its cells.

    Comments at the top are read as rows, since NumPy and MATLAB put the names there.
    """
    top = list(takewhile(lambda line: line.lower().startswith(("# ", "% ", "sep=")), lines))
    if top:
        lines = [_uncommented(line, separator) for line in top] + lines[len(top) :]
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
        lines = [_DATE_AND_TIME.sub(r"\1T", line) if ":" in line else line for line in lines]
    elif not any('"' in line for line in lines):
        yield from map(str.replace, lines, repeat(separator), repeat(JOINT))
        return
    ended = (line + "\n" for line in chain(lines, [""]))
    reader, done = csv.reader(ended, delimiter=separator, skipinitialspace=True), 0
    try:
        for cells in reader:
            if cells and reader.line_num > len(lines):
                raise csv.Error
            yield JOINT.join(cells).replace("\n", " ")
            yield from [""] * (reader.line_num - done - 1)
            done = reader.line_num
    except csv.Error:
        raise fault(name, done + 1, "a cell never ends. Close its quotation mark.") from None
