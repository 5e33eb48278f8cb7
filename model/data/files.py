"""From a path to lines of text, and from lines to rows of cells."""

import codecs
import csv
import os
import re
from dataclasses import dataclass
from pathlib import Path

from swarmgap.model.errors import InputError

JOINT = "\0"
"""Stands between the cells of a row. No text file holds it."""

# The UTF-32 marks come first, since one of them begins with a UTF-16 mark.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SIGNATURES = {
    b"PK\x03\x04": "an Excel workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "a gzip archive",
    b"PAR1\x15": "a Parquet file",
    b"%PDF": "a PDF document",
}
# Commas and spaces come last, since they also occur inside numbers and dates.
_SEPARATORS = "\t;|, "


@dataclass(frozen=True)
class Row:
    """One row of a table. Its cells are kept joined, which takes far less memory."""

    line: int
    text: str

    @property
    def cells(self) -> list[str]:
        return [cell.strip() for cell in self.text.split(JOINT)]


def fault(path: Path, line: int, message: str, column: str | None = None) -> InputError:
    """An error that says where in the file it is."""
    place = f"{path}, line {line}" + (f", column {column}" if column else "")
    return InputError(f"{place}: {message}")


def quoted(text: str) -> str:
    """The text of a cell, short enough for a message."""
    text = " ".join(text.replace(JOINT, " ").split())
    return repr(text if len(text) <= 40 else text[:37] + "...")


def as_path(source: object, kind: str) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"source is a {type(source).__name__}. Give the path of {kind}.")
    return Path(os.path.expanduser(source))  # noqa: PTH111 (Path's raises for an unknown user)


def read_lines(path: Path, notes: list[str]) -> list[str]:
    """The lines of a text file in any usual encoding, with any line ends."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name one file of prices.")
        content = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    for signature, kind in _SIGNATURES.items():
        if content.startswith(signature):
            raise InputError(f"{path} is {kind}, not a text file. Save the prices as plain CSV.")
    text = _decode(content, notes)
    if text is None or JOINT in text or re.search("[\x01-\x08]", text[:4096]):
        raise InputError(f"{path} is not a text file. Save the prices as CSV, in UTF-8.")
    text = text.lstrip("\ufeff")
    if not text or text.isspace():
        raise InputError(f"{path} is empty. Export the prices again.")
    if text[:100].lstrip().startswith(("<!", "<?", "<html", "{", "[{", "[[")):
        raise InputError(f"{path} holds HTML, XML or JSON, not a table. Save the prices as CSV.")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.split("\n")


def _decode(content: bytes, notes: list[str]) -> str | None:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) / 3:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    for candidate in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = content.decode(candidate)
        except UnicodeDecodeError:
            continue
        if candidate == "cp1252":
            notes.append("The file is not UTF-8, so it was read as Windows-1252.")
        return text
    return None


def find_separator(lines: list[str]) -> str:
    """The first of the usual separators that most lines hold outside quotes."""
    filled = [line for line in lines if line.strip()]
    sample = [re.sub(r'"[^"]*"', "0", line).strip() for line in filled[:: len(filled) // 50 + 1]]
    sample = [line for line in sample if re.search(r"[\d\t;|,]", line)] or sample
    most = len(sample) / 2
    return next((mark for mark in _SEPARATORS if sum(mark in line for line in sample) > most), ",")


def split_rows(path: Path, lines: list[str], separator: str) -> list[Row]:
    """The rows that hold anything, with the lines they start on."""
    if separator == " " or any('"' in line for line in lines):
        reader = csv.reader(
            (line + "\n" for line in lines), delimiter=separator, skipinitialspace=True
        )
        rows, number = [], 1
        try:
            for cells in reader:
                rows.append(Row(number, JOINT.join(cells)))
                number = reader.line_num + 1
        except csv.Error:
            raise fault(path, number, "a cell never ends. Close its quotation mark.") from None
    else:
        rows = [Row(n, line.replace(separator, JOINT)) for n, line in enumerate(lines, start=1)]
    return [row for row in rows if re.search(r"[^\s\0]", row.text)]
