"""The commands behind ``make assignments`` and ``make grade``."""

import argparse
import sys
from pathlib import Path

from coursework import CourseError, release, sources


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m coursework", description=__doc__)
    parser.add_argument("--sources", type=Path, default=sources.SOURCES, help="source notebooks")
    commands = parser.add_subparsers(dest="command", required=True)
    releasing = commands.add_parser("release", help="write the students' notebooks and the wheel")
    releasing.add_argument("folder", type=Path)
    grading = commands.add_parser("grade", help="grade FOLDER/submissions")
    grading.add_argument("folder", type=Path)
    grading.add_argument("--timeout", type=_positive, default=60, help="seconds for one cell")
    grading.add_argument("--jobs", type=_positive, default=1, help="notebooks to run at once")
    options = parser.parse_args(arguments)

    try:
        assignments = sources.load(options.sources)
        if options.command == "release":
            if options.folder.resolve() == options.sources.resolve():
                raise CourseError(f"{options.folder} holds the sources, which would be overwritten")
            print(*release.write(assignments, options.folder), sep="\n")
        else:
            from coursework.grade import grade  # nbgrader is slow to import

            grade(options.folder, assignments, seconds=options.timeout, jobs=options.jobs)
    except (CourseError, OSError) as error:
        sys.exit(f"error: {error}")


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number, at least 1, not {text!r}")
    return int(text)


if __name__ == "__main__":
    main()
