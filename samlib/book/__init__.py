"""What the chapters share: one figure style, and figures with a slider."""

from importlib import resources

import matplotlib.style

from samlib.book._slider import slider

__all__ = ["slider", "use_style"]


def use_style() -> None:
    """Give Matplotlib the book's style, whose colours ``C0`` to ``C6`` are colour-blind safe.

    Examples
    --------
    >>> with matplotlib.rc_context():
    ...     use_style()
    ...     matplotlib.colors.to_hex("C0")
    '#0072b2'
    """
    with resources.as_file(resources.files(__name__) / "book.mplstyle") as path:
        matplotlib.style.use(path)
