"""Colab and Binder buttons follow the one address in _config.yml."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
import yaml

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("address", ["", "https://github.com/OWNER/NAME"])
def test_buttons_appear_only_with_an_address(tmp_path, address):
    config = yaml.safe_load((ROOT / "_config.yml").read_text())
    config["repository"]["url"] = address
    config["execute"]["execute_notebooks"] = "off"
    config["sphinx"]["local_extensions"] = {"lattice_book": str(ROOT / "book/_ext")}
    (tmp_path / "_config.yml").write_text(yaml.safe_dump(config))
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: book/page\n")
    shutil.copytree(ROOT / "book/_static", tmp_path / "book/_static")
    notebook = nbformat.read(ROOT / "book/intro.ipynb", 4)
    notebook.cells = [nbformat.v4.new_markdown_cell("# A page")]
    nbformat.write(notebook, tmp_path / "book/page.ipynb")
    build = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build", "."]
    subprocess.run(build, cwd=tmp_path, check=True, capture_output=True)

    page = (tmp_path / "_build/html/book/page.html").read_text(encoding="utf-8")
    links = re.findall(r'href="(https://(?:mybinder|colab)[^"]*)"', page)
    assert len(links) == (2 if address else 0)
    assert all("OWNER/NAME" in link and link.endswith("book/page.ipynb") for link in links)
