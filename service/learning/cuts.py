"""The record of every cut: those that batches made, and those that people imported."""

from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import Literal

from pydantic import BaseModel, Field

from models.power.cuts import Cut
from service.learning.key import MATCHES, ModelKey
from service.store.database import Database

Purpose = Literal["production", "calibration"]
_PAGE = 5000


class CutRecord(BaseModel):
    cut: Cut
    source: str = Field(description="The id of the batch or the import")
    purpose: Purpose
    start_ns: int | None = None
    doubt: str | None = Field(None, description="Why the model does not learn from this cut")


class CutCounts(BaseModel):
    calibration: int = 0
    production: int = 0
    doubtful: int = 0


class Cuts:
    def __init__(self, database: Database) -> None:
        self._database = database

    def replace(self, source: str, records: Iterable[tuple[ModelKey, CutRecord]]) -> None:
        """Store a source's cuts in place of its earlier ones, which late samples may have outdated."""
        rows = [(*key, source, r.purpose, r.start_ns, r.doubt, r.cut.model_dump_json()) for key, r in records]
        with self._database.transaction() as connection:
            stored = self._database.all("SELECT * FROM cuts WHERE source = ? ORDER BY id", source)
            same = (tuple(old)[1:] == new for old, new in zip(stored, rows, strict=False))
            kept = sum(takewhile(bool, same))  # a running batch mostly adds to the end
            connection.executemany("DELETE FROM cuts WHERE id = ?", [(old["id"],) for old in stored[kept:]])
            connection.executemany("INSERT INTO cuts VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", rows[kept:])

    def sound(self, key: ModelKey, purpose: Purpose, newest: int = -1) -> list[Cut]:
        """The cuts that nothing casts doubt on, oldest first."""
        rows = self._database.all(
            f"SELECT body FROM cuts WHERE {MATCHES} AND purpose = ? AND doubt IS NULL"
            " ORDER BY start_ns DESC, id DESC LIMIT ?",
            *key,
            purpose,
            newest,
        )
        return [Cut.model_validate_json(row["body"]) for row in reversed(rows)]

    def newest(self, key: ModelKey, purpose: Purpose, limit: int) -> list[CutRecord]:
        rows = self._database.all(
            f"SELECT * FROM cuts WHERE {MATCHES} AND purpose = ? ORDER BY start_ns DESC, id DESC LIMIT ?",
            *key,
            purpose,
            limit,
        )
        return [CutRecord(cut=Cut.model_validate_json(row["body"]), **row) for row in reversed(rows)]

    def every_sound(self, key: ModelKey) -> Iterator[Cut]:
        """All of them, a page at a time, for export."""
        query = f"SELECT id, body FROM cuts WHERE {MATCHES} AND doubt IS NULL AND id > ? ORDER BY id LIMIT ?"
        last = 0
        while rows := self._database.all(query, *key, last, _PAGE):
            yield from (Cut.model_validate_json(row["body"]) for row in rows)
            last = rows[-1]["id"]

    def counts(self, key: ModelKey) -> CutCounts:
        rows = self._database.all(
            "SELECT CASE WHEN doubt IS NULL THEN purpose ELSE 'doubtful' END, count(*)"
            f" FROM cuts WHERE {MATCHES} GROUP BY 1",
            *key,
        )
        return CutCounts(**{row[0]: row[1] for row in rows})

    def keys(self) -> list[ModelKey]:
        return [
            ModelKey(*row) for row in self._database.all("SELECT DISTINCT machine, tool, material FROM cuts")
        ]
