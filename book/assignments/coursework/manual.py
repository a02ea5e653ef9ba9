"""``manual-marks.csv``, the one file of marks that the instructor edits.

Rows are only ever added. No mark or comment is changed, and unknown rows and columns are kept.
"""

import csv
import hashlib
import io
import math
from dataclasses import dataclass
from pathlib import Path

from coursework import CourseError, tables
from coursework.sources import Assignment, Question
from coursework.submissions import normal

COLUMNS = ["assignment", "question", "student", "out_of", "mark", "comment", "answer_version"]
_NEEDED = ["assignment", "question", "student", "mark"]

Key = tuple[str, str, str]  # assignment, question, student


@dataclass(frozen=True)
class Entry:
    mark: float | None = None
    comment: str = ""
    outdated: bool = False  # the answer has changed since it was marked


class ManualMarks:
    def __init__(self, path: Path, assignments: list[Assignment]) -> None:
        self._path = path
        self._points = {(a.name, q.name): q.points for a in assignments for q in a.questions}
        self._versions: dict[Key, str] = {}
        self._offered: dict[Key, dict[str, str]] = {}
        self._used: set[Key] = set()
        self._read()

    def entry(self, assignment: str, question: Question, student: str, answer: str) -> Entry:
        """Look up a mark. A written question gets a blank row if it has none."""
        key = (assignment, question.name, student)
        self._used.add(key)
        version = "v" + hashlib.sha256(answer.encode()).hexdigest()[:8]
        if question.written:
            self._versions[key] = version
            self._offered[key] = {
                "assignment": tables.as_text(assignment),
                "question": tables.as_text(question.name),
                "student": tables.as_text(student),
                "out_of": f"{question.points:g}",
            }
        row, mark = self._rows.get(key, {}), self._marks.get(key)
        changed = question.written and row.get("answer_version", "") not in ("", version)
        return Entry(mark, row.get("comment", ""), mark is not None and changed)

    def unused(self) -> list[Key]:
        """Return the marks that belong to no graded question, as after a misspelt ID."""
        return [k for k, mark in self._marks.items() if mark is not None and k not in self._used]

    def save(self) -> None:
        for key in sorted(self._offered, key=lambda key: list(self._points).index(key[:2])):
            row = self._rows.setdefault(key, self._offered[key])
            row["out_of"] = self._offered[key]["out_of"]
            if self._marks.get(key) is None or not row.get("answer_version"):
                row["answer_version"] = self._versions[key]
        tables.write(self._path, self._columns, self._rows.values(), delimiter=self._delimiter)

    def _read(self) -> None:
        self._rows: dict[Key, dict[str, str]] = {}
        self._marks: dict[Key, float | None] = {}
        self._columns, self._delimiter = list(COLUMNS), ","
        if not self._path.exists():
            return
        try:
            text = self._path.read_bytes().decode("utf-8-sig")
        except UnicodeDecodeError:
            raise CourseError(f"{self._path} is not UTF-8: save it as 'CSV UTF-8'") from None
        self._delimiter = max(",;\t", key=text.partition("\n")[0].count)
        stream = io.StringIO(text, newline="")
        reader = csv.DictReader(stream, delimiter=self._delimiter, restval="", strict=True)
        try:
            self._read_rows(reader)
        except (CourseError, csv.Error) as error:
            raise CourseError(f"{self._path}, line {max(reader.line_num, 1)}: {error}") from None

    def _read_rows(self, reader: csv.DictReader) -> None:
        columns = list(reader.fieldnames or [])
        if lacking := [name for name in _NEEDED if name not in columns]:
            raise CourseError(f"there is no column {lacking[0]!r}")
        if len(set(columns)) < len(columns):
            raise CourseError("two columns have the same heading")
        self._columns = columns + [name for name in COLUMNS if name not in columns]
        for row in reader:
            if None in row:
                raise CourseError("there are too many fields; put a comment with commas in quotes")
            if not any(value.strip() for value in row.values()):
                continue
            assignment, question, student = (normal(tables.from_text(row[c])) for c in _NEEDED[:3])
            key = (assignment, question, student)
            if key in self._rows:
                raise CourseError(f"{student} has a second row for {question} of {assignment}")
            self._rows[key] = row
            self._marks[key] = _mark(row["mark"], self._points.get(key[:2], math.inf))


def _mark(text: str, most: float) -> float | None:
    if not text.strip():
        return None
    try:
        mark = float(text.replace(",", "."))
    except ValueError:
        raise CourseError(f"the mark {text!r} is not a number") from None
    if not 0 <= mark <= most:
        raise CourseError(f"the mark {text} is not between 0 and {most:g}")
    return mark
