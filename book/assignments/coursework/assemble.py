"""The notebook that is graded: the source, with the student's answers in place of the solutions.

Starting from the source means that a test which the student edited, moved or deleted still runs.
"""

import re
from collections import defaultdict
from pathlib import Path

import nbformat
from nbformat import NotebookNode, v4

from coursework.release import student_text
from coursework.sources import Assignment, Cell, cell_name, is_answer, is_test, role

CHECKS = "checks"  # the cell that defines the self-checks, if the assignment has one

_INSTALL = re.compile(r"^([ \t]*)[%!]?[ \t]*(?:python3? -m )?(?:pip3?|conda) install\b.*$", re.M)


class Unreadable(Exception):
    """The file is not this assignment's notebook."""


def assemble(assignment: Assignment, path: Path) -> tuple[NotebookNode, list[str]]:
    """Return the notebook to run, and the names of the answer cells that were not found."""
    source = {cell_name(cell): cell for cell in assignment.cells if cell_name(cell)}
    answers, added = _sort(_read(path), assignment, source)
    wanted = [name for name, cell in source.items() if is_answer(cell)]
    if 2 * len(answers) < len(wanted):
        raise Unreadable(
            f"it has only {len(answers)} of the {len(wanted)} answer cells of {assignment.name}"
        )

    cells = []
    for cell in assignment.cells:
        name, kind = cell_name(cell), cell["cell_type"]
        if not name:
            # A code cell with no name, such as the ID's, is the student's to edit.
            cells += [] if kind == "code" else [_new(kind, student_text(cell))]
            continue
        cells += added.pop("", [])
        if is_test(cell) and CHECKS in source:  # in case the student has reused one of its names
            cells.append(v4.new_code_cell(source[CHECKS]["source"], metadata={"scaffold": True}))
        if name in answers:
            new = _theirs(answers[name], kind)
        else:
            new = _new(kind, cell["source"] if is_test(cell) else student_text(cell))
        new.metadata["nbgrader"] = dict(role(cell))
        cells += [new, *added[name]]
    return v4.new_notebook(cells=cells), [name for name in wanted if name not in answers]


def _sort(
    cells: list[Cell], assignment: Assignment, source: dict[str, Cell]
) -> tuple[dict[str, Cell], dict[str, list[NotebookNode]]]:
    """Return the answers by name, and the student's other cells by the named cell they follow."""
    prose = {
        student_text(cell)
        for cell in assignment.cells
        if not cell_name(cell) and cell["cell_type"] != "code"
    }
    answers: dict[str, Cell] = {}
    added: dict[str, list[NotebookNode]] = defaultdict(list)
    previous = continues = ""
    for cell in cells:
        # Some editors drop a cell's metadata. Its id, which is the same name, may survive.
        names = (cell_name(cell), cell.get("id"), cell["metadata"].get("id"))
        name = next((name for name in names if isinstance(name, str) and name in source), "")
        if name:
            previous = continues = name
        if name and name not in answers:
            if is_answer(source[name]):
                answers[name] = cell
        elif cell["source"].rstrip() in prose:
            continues = ""
        elif cell["source"].strip():  # a new cell, or a second copy of an answer cell
            if cell["cell_type"] != "code" and re.fullmatch(r"cell-\d+", str(cell.get("id"))):
                continues = ""  # given prose, reworded since: it is no part of the answer above
            added[previous].append(_theirs(cell, cell["cell_type"]))
            added[previous][-1].metadata["continues"] = continues
    return answers, added


def _read(path: Path) -> list[Cell]:
    try:
        cells = nbformat.reader.reads(path.read_text(encoding="utf-8-sig"))["cells"]
        for cell in cells:
            cell["source"] = cell["source"].encode(errors="replace").decode()
            if not isinstance(role(cell), dict) or not isinstance(cell["cell_type"], str):
                raise TypeError("a cell is malformed")
            cell.setdefault("metadata", {})
    except OSError as error:
        raise Unreadable(f"it cannot be read: {error.strerror}") from error
    except Exception as error:  # nbformat raises many kinds for a file that is not a notebook
        raise Unreadable("it is not a Jupyter notebook, or it is damaged") from error
    return cells


def _new(kind: str, text: str) -> NotebookNode:
    return v4.new_code_cell(text) if kind == "code" else v4.new_markdown_cell(text)


def _theirs(cell: Cell, kind: str) -> NotebookNode:
    """Copy a student's cell without its outputs, and without commands that install packages."""
    text = _INSTALL.sub(r"\1pass", cell["source"]) if kind == "code" else cell["source"]
    new = _new(kind, text)
    if kind != "code" and isinstance(cell.get("attachments"), dict):
        new["attachments"] = cell["attachments"]
    return new
