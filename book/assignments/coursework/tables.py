"""CSV files that survive a spreadsheet."""

import csv
import io
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

# A formula, or a number that would be shown differently: 007, 1e5, or one with many digits.
_FRAGILE = re.compile(r"[=+\-@'\t\r]|0\d+$|[\d.]+[eE][+-]?\d+$|\d*\.\d*0$|\d{12,}$")


def as_text(value: str) -> str:
    """Put an apostrophe before text that a spreadsheet would evaluate or rewrite."""
    return f"'{value}" if _FRAGILE.match(value) else value


def from_text(value: str) -> str:
    """Undo :func:`as_text`."""
    return value[1:] if value.startswith("'") and _FRAGILE.match(value[1:]) else value


def write(
    path: Path, columns: list[str], rows: Iterable[Mapping[str, str]], *, delimiter: str = ","
) -> None:
    """Write UTF-8 with the mark that Excel needs. The old file goes only once the new is whole."""
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, delimiter=delimiter)
    writer.writeheader()
    writer.writerows(rows)
    draft = path.with_name(f".{path.name}.new")
    draft.write_bytes(text.getvalue().encode("utf-8-sig"))
    os.replace(draft, path)
