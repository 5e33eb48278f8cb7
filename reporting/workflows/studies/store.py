"""The runs and references of a folder, each committed to SQLite as it finishes.

Format 1 has one table. ``inputs`` is JSON of all that determines a result, and ``key`` its SHA-256.
``result`` is JSON with the keys of the public documents, and holds no gap, so that a better
reference costs no run. ``history`` is JSON too, compressed by zlib. Nothing is pickled.

A later format must raise ``FORMAT``, and go on opening this one.
"""

from __future__ import annotations

import hashlib
import json
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NoReturn, cast

from swarmgap.model.core.errors import InputError
from swarmgap.reporting.records.field_checks import field_fault, is_text, or_null
from swarmgap.reporting.records.runs import RunHistory
from swarmgap.reporting.records.study_store import (
    Failure,
    ReferenceInputs,
    RunInputs,
    StoredInputs,
    StoredReference,
    StoredResult,
    StoredRun,
)
from swarmgap.reporting.render.files import check_writable

STORE_FILE = "store.sqlite"
FORMAT = 1

UncheckedJson = Mapping[str, Any]

_APPLICATION = int.from_bytes(b"SwGp")
_TABLE = """CREATE TABLE results (
    key TEXT PRIMARY KEY, inputs TEXT NOT NULL, failed INTEGER NOT NULL,
    result TEXT NOT NULL, history BLOB)"""
_COLUMNS = ["key", "inputs", "failed", "result", "history"]
_RESTORE = "Restore it from a copy, or move it away to start afresh."


class DamagedRow(InputError):
    """A row of the store cannot be read. ``fault`` says why."""

    def __init__(self, fault: str) -> None:
        super().__init__(
            f"A row of {STORE_FILE} is damaged: {fault}. Run the study again, which replaces it."
        )
        self.fault = fault


class Store:
    """The rows of one store. ``faults`` says, by key, what is wrong with each damaged row.

    ``read_result`` and ``read_history`` give the JSON as it is on disk. ``run``, ``reference`` and
    ``history`` give it as records, for rows that the module ``damage`` has checked.
    """

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._damaged: set[str] = set()
        self.faults: dict[str, str] = {}

    def has(self, inputs: StoredInputs, or_failure: bool) -> bool:
        row = self._look_up("failed = 0", inputs)
        return row is not None and (or_failure or bool(row[0]))

    def run(self, inputs: RunInputs) -> StoredRun | Failure | None:
        return cast("StoredRun | Failure | None", self.read_result(inputs))

    def reference(self, inputs: ReferenceInputs) -> StoredReference | Failure | None:
        return cast("StoredReference | Failure | None", self.read_result(inputs))

    def history(self, inputs: RunInputs) -> RunHistory | None:
        return cast("RunHistory | None", self.read_history(inputs))

    def read_result(self, inputs: StoredInputs) -> UncheckedJson | None:
        # As bytes, because SQLite's driver raises an error of its own for text that is no UTF-8.
        row = self._look_up("CAST(inputs AS BLOB), failed = 0, CAST(result AS BLOB)", inputs)
        if row is None:
            return None
        stored_inputs, succeeded, text = row
        if stored_inputs != _canonical(inputs).encode():
            raise DamagedRow("its inputs do not fit its key")
        result = _parse(text, "result")
        if fault := field_fault(result, {"error": or_null(is_text)}):
            raise DamagedRow(fault)
        if bool(succeeded) != (result["error"] is None):
            raise DamagedRow("its column failed does not fit its result")
        return result

    def read_history(self, inputs: RunInputs) -> UncheckedJson | None:
        row = self._look_up("CAST(history AS BLOB)", inputs)
        if row is None or row[0] is None:
            return None
        try:
            return _parse(zlib.decompress(row[0]), "history")
        except zlib.error:
            raise DamagedRow("its history cannot be decompressed") from None

    def mark_damaged(self, inputs: StoredInputs, fault: str) -> None:
        """Treat a damaged row as missing. It stays on disk until a new result replaces it."""
        self._damaged.add(key_of(inputs))
        self.faults[key_of(inputs)] = fault

    def put(self, inputs: StoredInputs, result: StoredResult) -> None:
        """Store a result. A run's ``history`` goes into a column of its own."""
        rest = dict(result)
        history = rest.pop("history", None)
        packed = None if history is None else zlib.compress(json.dumps(history).encode(), 1)
        row = key_of(inputs), _canonical(inputs), bool(rest["error"]), json.dumps(rest), packed
        self._database.execute("INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?, ?)", row)
        self._damaged.discard(row[0])

    @contextmanager
    def one_commit(self) -> Iterator[None]:
        """Commit all results of the block at its end, even if it ends with an error."""
        self._database.execute("BEGIN")
        try:
            yield
        finally:
            self._database.commit()

    def _look_up(self, columns: str, inputs: StoredInputs) -> Any:
        if (key := key_of(inputs)) in self._damaged:
            return None
        query = f"SELECT {columns} FROM results WHERE key = ?"
        rows = self._database.execute(query, [key]).fetchall()
        return rows[0] if rows else None


def _parse(text: bytes | None, column: str) -> UncheckedJson:
    def refuse(constant: str) -> NoReturn:
        raise ValueError(constant)

    try:
        document = json.loads(text or b"", parse_constant=refuse)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise DamagedRow(f"its {column} is no JSON object")
    return document


def key_of(inputs: StoredInputs) -> str:
    return hashlib.sha256(_canonical(inputs).encode()).hexdigest()


def _canonical(inputs: StoredInputs) -> str:
    return json.dumps(inputs, sort_keys=True, separators=(",", ":"))


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Open the store of a folder, and lock it until the block or the process ends."""
    path = folder / STORE_FILE
    check_writable(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make {folder} ({error.strerror}). Choose another.") from None
    try:
        with closing(sqlite3.connect(path, timeout=1, isolation_level=None)) as database:
            _lock(database, path)
            yield Store(database)
    except sqlite3.DatabaseError as error:
        raise _explained(error, path) from None


def _lock(database: sqlite3.Connection, path: Path) -> None:
    """Take the lock, and check or create the table."""
    try:
        # In this order, of two commands that start together exactly one gets the lock.
        database.execute("BEGIN EXCLUSIVE")
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        _prepare(database, path)
        database.execute("COMMIT")
    except UnicodeDecodeError:  # SQLite's own message quotes the damaged bytes.
        raise InputError(f"{path} is damaged: its schema cannot be read. {_RESTORE}") from None


def _prepare(database: sqlite3.Connection, path: Path) -> None:
    application, version, tables = (
        database.execute(query).fetchall()[0][0]
        for query in (
            "PRAGMA application_id",
            "PRAGMA user_version",
            "SELECT count(*) FROM sqlite_master",
        )
    )
    if not tables and not application:
        database.execute(f"PRAGMA application_id = {_APPLICATION}")
        database.execute(f"PRAGMA user_version = {FORMAT}")
        database.execute(_TABLE)
    elif application != _APPLICATION:
        raise InputError(f"{path} is another program's database. Choose another folder.")
    elif version > FORMAT:
        raise InputError(f"{path} is from a newer swarmgap. Upgrade, or choose another folder.")
    elif [row[1] for row in database.execute("PRAGMA table_info(results)")] != _COLUMNS:
        raise InputError(f"{path} is damaged: it lacks its table of results. {_RESTORE}")


def _explained(error: sqlite3.DatabaseError, path: Path) -> InputError:
    # The driver gives no code where it cannot decode what SQLite has read.
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    if code == sqlite3.SQLITE_BUSY:
        return InputError(
            f"Another command is working in {path.parent}. Wait for it, or choose another folder."
        )
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
        return InputError(f"{path} is damaged, or is no store of runs ({error}). {_RESTORE}")
    return InputError(
        f"Cannot write to {path} ({error}). If the disk is full, free some space. The runs stored "
        "so far are safe, and the same command goes on from there."
    )
