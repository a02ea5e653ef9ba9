"""The book's own Sphinx extension."""

import os

from sphinx.application import Sphinx


def setup(app: Sphinx) -> dict[str, bool]:
    os.environ["TQDM_DISABLE"] = "1"  # the kernels inherit it: no progress bars in the pages
    return {"parallel_read_safe": True}
