"""One student's marks on one assignment: the automatic and the manual together."""

import json
import re
from dataclasses import dataclass

from coursework import tables
from coursework.autograde import Result
from coursework.manual import ManualMarks
from coursework.release import student_text
from coursework.sources import Assignment, Cell, Question, cell_name
from coursework.submissions import normal

COLUMNS = [
    *("student", "assignment", "status", "automatic", "written"),
    *("total", "out_of", "unmarked", "notes"),
]

_TYPED_ID = re.compile(r"""^STUDENT_ID\s*=\s*(["'])(.*?)\1""", re.MULTILINE)


@dataclass(frozen=True)
class Mark:
    """``score`` is None while a written answer waits for the instructor."""

    question: Question
    score: float | None
    comment: str
    answer: list[Cell]


@dataclass(frozen=True)
class Script:
    student: str
    assignment: Assignment
    result: Result
    marks: dict[str, Mark]
    notes: list[str]

    @property
    def total(self) -> float:
        return sum(mark.score or 0 for mark in self.marks.values())

    @property
    def unmarked(self) -> int:
        return sum(mark.score is None for mark in self.marks.values())

    def row(self) -> dict[str, str]:
        written = sum(mark.score or 0 for mark in self.marks.values() if mark.question.written)
        numbers = [self.total - written, written, self.total, self.assignment.points, self.unmarked]
        values = [
            *map(tables.as_text, [self.student, self.assignment.name, self.result.status]),
            *(f"{round(number, 6):g}" for number in numbers),
            tables.as_text("; ".join(self.notes)),
        ]
        return dict(zip(COLUMNS, values, strict=True))


def combine(student: str, assignment: Assignment, result: Result, manual: ManualMarks) -> Script:
    """A manual mark always wins. Without one, an empty written answer earns 0."""
    marks, notes = {}, [*result.notes, *_id_notes(student, result)]
    for question in assignment.questions:
        answer = _answer(assignment, result, question.name) if question.written else []
        text = json.dumps([(cell["source"], cell.get("attachments")) for cell in answer])
        entry = manual.entry(assignment.name, question, student, text)
        score = entry.mark
        if score is None and not answer:
            score = result.scores.get(question.name, 0.0)
        if entry.outdated:
            notes.append(f"the answer to {question.name} has changed since it was marked")
        marks[question.name] = Mark(question, score, entry.comment, answer)
    return Script(student, assignment, result, marks, notes)


def _answer(assignment: Assignment, result: Result, name: str) -> list[Cell]:
    """The answer cell, and the cells that the student added after it, if they hold anything."""
    (stub,) = (student_text(cell) for cell in assignment.cells if cell_name(cell) == name)
    return [
        cell
        for cell in result.cells
        if name in (cell_name(cell), cell["metadata"].get("continues"))
        and cell["source"].strip() not in ("", stub)
    ]


def _id_notes(student: str, result: Result) -> list[str]:
    typed = [match[2] for cell in result.cells for match in _TYPED_ID.finditer(cell["source"])]
    if typed and normal(typed[-1]).casefold() != student.casefold():
        return [f"the notebook's data come from STUDENT_ID = {typed[-1]!r}"]
    return []
