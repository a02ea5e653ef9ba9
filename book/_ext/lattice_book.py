"""The book's own adjustments to Sphinx and to the kernels that run the chapters."""

import os

import zmq
from jupyter_client import KernelManager
from sphinx.application import Sphinx
from sphinx.config import Config


def _launch_buttons_need_an_address(app: Sphinx, config: Config) -> None:
    options = config.html_theme_options
    if not options.get("repository_url"):
        options["launch_buttons"] = {}


def setup(app: Sphinx) -> dict[str, bool]:
    os.environ["TQDM_DISABLE"] = "1"  # the kernels inherit it: no progress bars in the pages
    if zmq.has("curve"):  # or every kernel warns that its traffic is not encrypted
        KernelManager.transport_encryption.default_value = "auto"
    app.connect("config-inited", _launch_buttons_need_an_address)
    return {"parallel_read_safe": True}
