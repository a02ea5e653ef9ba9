"""Who handed in what: ``submissions/STUDENT/ASSIGNMENT.ipynb``, and the optional roster."""

import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

from coursework import CourseError


@dataclass
class Submissions:
    """``files[student][assignment]`` lists the candidates, of which there should be one."""

    files: dict[str, dict[str, list[Path]]] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)


def normal(student: str) -> str:
    """Spell an ID in one way. File systems differ in how they store accents."""
    return unicodedata.normalize("NFC", student.encode(errors="replace").decode()).strip()


def find(folder: Path, roster: Path, assignments: list[str]) -> Submissions:
    """Match files to assignments by name. ``1-averaging (2).ipynb`` is a match too."""
    if not folder.is_dir():
        raise CourseError(
            f"there is no folder {folder}. Put each notebook at {folder}/STUDENT/ASSIGNMENT.ipynb"
        )
    enrolled = _roster(roster)
    found = Submissions({student: {} for student in enrolled})
    for entry in sorted(folder.iterdir()):
        if _is_litter(entry.name):
            continue
        student = normal(entry.name)
        if not entry.is_dir() or student in ("", ".", ".."):
            found.notices.append(f"{student}: not graded, because it is not a student's folder")
            continue
        if enrolled and student not in enrolled:
            found.notices.append(f"{student}: graded, but not in {roster.name}")
        files = found.files.setdefault(student, {})
        for path in sorted(entry.rglob("*")):
            if path.is_dir() or any(map(_is_litter, path.relative_to(entry).parts)):
                continue
            if names := [name for name in assignments if name.lower() in path.name.lower()]:
                files.setdefault(max(names, key=len), []).append(path)
            elif path.suffix != ".whl":
                found.notices.append(
                    f"{student}: {normal(path.name)} is not graded, because its name is not that "
                    "of an assignment"
                )
        for name, paths in files.items():  # a PDF beside the notebook is no rival to it
            files[name] = [path for path in paths if path.suffix == ".ipynb"] or paths
    return found


def _is_litter(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"


def _roster(path: Path) -> list[str]:
    if not path.exists():
        return []
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
    except UnicodeDecodeError:
        raise CourseError(f"{path} is not UTF-8 text: save it again as UTF-8") from None
    students = [normal(line) for line in lines if line.strip()]
    for student in students:
        if "/" in student or "\\" in student or _is_litter(student):
            raise CourseError(f"{path}: the ID {student!r} cannot be the name of a folder")
    return students
