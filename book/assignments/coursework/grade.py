"""Grade a course folder. The teaching guide describes each file in it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from coursework import CourseError, marks, pages, submissions, tables
from coursework.autograde import Result, autograde
from coursework.manual import ManualMarks
from coursework.sources import Assignment


def grade(
    course: Path,
    assignments: list[Assignment],
    *,
    seconds: int,
    jobs: int = 1,
    say: Callable[[str], object] = print,
) -> None:
    """Grade every student on each assignment that anyone has handed in."""
    names = [assignment.name for assignment in assignments]
    found = submissions.find(course / "submissions", course / "roster.txt", names)
    due = [a for a in assignments if any(a.name in files for files in found.files.values())]
    if not due:
        advice = (
            f"{course / 'submissions'} holds no STUDENT/ASSIGNMENT.ipynb. "
            f"The assignments are {', '.join(names)}"
        )
        raise CourseError("\n".join([*found.notices, advice]))
    manual_path = course / "manual-marks.csv"
    ManualMarks(manual_path, assignments)  # report a slip in it now, and not after a long run

    def run(assignment: Assignment, student: str) -> Result:
        paths = found.files[student].get(assignment.name, [])
        cache = course / "cache" / student / f"{assignment.name}.json"
        return autograde(assignment, paths, cache, seconds=seconds)

    work = [(assignment, student) for assignment in due for student in sorted(found.files)]
    results = []
    with ThreadPoolExecutor(jobs) as pool:
        outcomes = pool.map(lambda pair: run(*pair), work)
        for (assignment, student), result in zip(work, outcomes, strict=True):
            results.append(result)
            say(f"[{len(results)}/{len(work)}] {assignment.name}, {student}: {result.status}")

    manual = ManualMarks(manual_path, assignments)
    scripts = [
        marks.combine(student, assignment, result, manual)
        for (assignment, student), result in zip(work, results, strict=True)
    ]
    manual.save()
    tables.write(course / "marks.csv", marks.COLUMNS, (script.row() for script in scripts))
    for script in scripts:
        page = course / "feedback" / script.student / f"{script.assignment.name}.html"
        pages.write_feedback(script, page)
    for assignment in due:
        answers = [script for script in scripts if script.assignment is assignment]
        pages.write_marking(assignment, answers, course / "marking" / f"{assignment.name}.html")

    notices = [
        *found.notices,
        *(f"{s.student}, {s.assignment.name}: {note}" for s in scripts for note in s.notes),
        *(
            f"{student}, {name}: the manual mark for {question} is kept but not counted, because "
            "no such student or question was graded"
            for name, question, student in manual.unused()
        ),
    ]
    if notices:
        say("\nNeeds your attention:\n" + "\n".join(f"  {notice}" for notice in notices))
    say(f"\nMarks: {course / 'marks.csv'}\nFeedback: {course / 'feedback'}")
    if waiting := sum(script.unmarked for script in scripts):
        say(
            f"Written answers still to mark: {waiting}. Read them in {course / 'marking'}, "
            f"enter the marks in {manual_path}, and grade again."
        )
