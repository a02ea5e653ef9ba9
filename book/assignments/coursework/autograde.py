"""Run one submission under nbgrader, and read off its automatic marks."""

import hashlib
import json
import logging
import os
import subprocess
import tempfile
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import nbformat
from jupyter_core.utils import run_sync
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode, v4
from nbgrader.preprocessors import Execute, LimitOutput
from nbgrader.utils import determine_grade

import samlib
from coursework import CourseError
from coursework.assemble import Unreadable, assemble
from coursework.sources import Assignment, Cell, cell_name, is_test

CELLS_PER_NOTEBOOK = 5  # a whole notebook may take this many times the limit of one cell

_MOST_OUTPUT = 2_000_000  # characters kept for one cell
_LIMIT_MEMORY = "import resource\nresource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))"


@dataclass
class Result:
    """``status`` is ok, missing, ambiguous, unreadable, timeout or crashed."""

    status: str
    notes: list[str] = field(default_factory=list)
    scores: dict[str, float] = field(default_factory=dict)
    cells: list[Cell] = field(default_factory=list)


def autograde(assignment: Assignment, paths: list[Path], cache: Path, *, seconds: int) -> Result:
    """Grade a submission, unless ``cache`` holds the result for the very same notebook."""
    if not paths:
        return Result("missing", ["no notebook was handed in"])
    if len(paths) > 1:
        names = ", ".join(ascii(path.name) for path in paths)
        return Result("ambiguous", [f"there are several files ({names}); keep one"])
    try:
        notebook, lost = assemble(assignment, paths[0])
    except Unreadable as error:
        return Result("unreadable", [f"{paths[0].name!a} was not graded: {error}"])

    content = [(cell.source, cell.metadata, cell.get("attachments")) for cell in notebook.cells]
    inputs = json.dumps([content, lost, seconds, samlib.__version__])
    key = hashlib.sha256(inputs.encode()).hexdigest()
    try:
        stored = json.loads(cache.read_text(encoding="utf-8"))
        if stored["key"] == key:
            return Result(**stored["result"])
    except (OSError, ValueError, KeyError, TypeError):
        pass  # no usable result, so the notebook runs again

    result = _run(notebook, seconds)
    if lost:
        result.notes.append(f"these answer cells were deleted: {', '.join(lost)}")
    cache.parent.mkdir(parents=True, exist_ok=True)
    cache.write_text(json.dumps({"key": key, "result": asdict(result)}), encoding="utf-8")
    return result


class _OutOfTime(Exception):
    pass


class _Runner(Execute):
    """nbgrader's executor, with limits on a whole notebook, and a record of what finished."""

    def __init__(self, seconds: int) -> None:
        quiet = logging.getLogger(__name__)
        quiet.disabled = True  # failures are reported by student, not as they happen
        super().__init__(
            timeout=seconds,
            kernel_name="python3",
            shutdown_kernel="immediate",
            raise_on_iopub_timeout=False,
            log=quiet,
        )
        self.deadline = time.monotonic() + CELLS_PER_NOTEBOOK * seconds
        self.finished: set[str] = set()
        self.current: NotebookNode | None = None
        self.kept = 0

    def preprocess_cell(self, cell: NotebookNode, resources: Any, index: int) -> Any:
        self.current, self.kept = cell, 0
        if time.monotonic() > self.deadline:
            raise _OutOfTime
        outcome = super().preprocess_cell(cell, resources, index)
        self.finished.add(cell.id)
        return outcome

    def output(self, outs: list, msg: dict, display_id: Any, cell_index: int) -> Any:
        self.kept += len(str(msg["content"]))
        if self.kept > _MOST_OUTPUT and msg["msg_type"] != "error":
            return None
        return super().output(outs, msg, display_id, cell_index)

    async def async_start_new_kernel(self, **options: Any) -> None:
        env = os.environ | {
            "IPYTHONDIR": self.resources["metadata"]["path"],
            "OPENBLAS_NUM_THREADS": "1",
            "TQDM_DISABLE": "1",
        }
        for name in ("MPLBACKEND", "PYTHONPATH"):
            env.pop(name, None)
        silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        await super().async_start_new_kernel(env=env, **silent, **options)

    start_new_kernel = run_sync(async_start_new_kernel)


def _run(notebook: NotebookNode, seconds: int) -> Result:
    notebook.cells.insert(0, v4.new_code_cell(_LIMIT_MEMORY, metadata={"scaffold": True}))
    runner, result = _Runner(seconds), Result("ok")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            runner.preprocess(notebook, {"metadata": {"path": folder}})
        except _OutOfTime:
            limit = CELLS_PER_NOTEBOOK * seconds
            result = Result("timeout", [f"the notebook was stopped after {limit} seconds"])
        except Exception as error:
            if not runner.finished:  # nothing of the student's has run
                raise CourseError(f"Python could not be started for grading: {error}") from error
            cause = "Python died" if isinstance(error, DeadKernelError) else "the run broke off"
            result = Result("crashed", [f"{cause} in {_describe(runner.current)}"])
    LimitOutput(max_lines=200).preprocess(notebook, {})

    for cell in notebook.cells:
        errors = [output for output in cell.get("outputs", []) if output.output_type == "error"]
        if any(error.ename == "CellTimeoutError" for error in errors):
            result.notes.append(f"{_describe(cell)} ran for more than {seconds} seconds")
            result.status = "timeout" if result.status == "ok" else result.status
        if is_test(cell):
            # nbgrader gives nothing for a cell that warns, and everything for one that never ran.
            score, _ = determine_grade(nbformat.from_dict({**cell, "outputs": errors}))
            result.scores[cell_name(cell)] = float(score) if cell.id in runner.finished else 0.0
    result.cells = [cell for cell in notebook.cells if "scaffold" not in cell.metadata]
    return result


def _describe(cell: NotebookNode | None) -> str:
    if cell is not None and cell_name(cell):
        return f"the cell {cell_name(cell)}"
    return "a cell that the student added"
