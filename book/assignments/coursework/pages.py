"""HTML pages: feedback for a student, and all written answers side by side for the marker."""

import re
from pathlib import Path
from urllib.parse import quote

import jinja2
from markupsafe import Markup, escape
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

from coursework.marks import Script
from coursework.release import student_text
from coursework.sources import Assignment, Cell, cell_name, is_test

_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")


def write_feedback(script: Script, path: Path) -> None:
    """Show the notebook as it ran, with its marks. Hidden tests and rubrics stay out of it."""
    _write(path, "feedback.html", script=script)


def write_marking(assignment: Assignment, scripts: list[Script], path: Path) -> None:
    written = {question.name for question in assignment.questions if question.written}
    questions = [
        (cell_name(cell), {"cell_type": "markdown", "source": student_text(before)}, cell)
        for before, cell in zip(assignment.cells, assignment.cells[1:], strict=False)
        if cell_name(cell) in written
    ]
    _write(path, "marking.html", assignment=assignment, scripts=scripts, questions=questions)


def _markdown(cell: Cell) -> Markup:
    try:
        renderer = IPythonRenderer(
            escape=True, exclude_anchor_links=True, attachments=cell.get("attachments", {})
        )
        return Markup(MarkdownWithMath(renderer=renderer).render(cell["source"]))
    except Exception:  # such as a lost attachment: one student's text must not stop the run
        return Markup("<pre>{}</pre>").format(cell["source"])


def _output(output: dict) -> Markup:
    data = output.get("data", {})
    if "image/png" in data:
        return Markup('<img alt="A figure" src="data:image/png;base64,{}">').format(
            data["image/png"]
        )
    if output["output_type"] == "error":  # without the traceback, which quotes the hidden tests
        timed_out = output["ename"] == "CellTimeoutError"
        text = "The time ran out." if timed_out else f"{output['ename']}: {output['evalue']}"
        return Markup('<pre class="error">{}</pre>').format(_COLOUR_CODE.sub("", text)[:2000])
    text = output.get("text") or data.get("text/plain", "")
    return Markup("<pre>{}</pre>").format(escape(_COLOUR_CODE.sub("", str(text))[:20_000]))


_PAGES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
)
_PAGES.filters |= {
    "markdown": _markdown,
    "output": _output,
    "name": cell_name,
    "number": "{:g}".format,
    "segment": lambda text: quote(text, safe=""),
}
_PAGES.tests["test_cell"] = is_test


def _write(path: Path, template: str, **values: object) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(_PAGES.get_template(template).render(values), "utf-8", errors="replace")
