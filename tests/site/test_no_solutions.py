"""The built site offers the students' notebooks, and holds no solution, hidden test or rubric."""

import html
import json
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from sphinx.search.en import SearchEnglish

ROOT = Path(__file__).resolve().parents[2]
SITE = ROOT / "_build" / "html"
COURSE = ROOT / "book" / "assignments"
SOURCES = sorted((COURSE / "source").glob("*.ipynb"))

REGION = re.compile(r"BEGIN (SOLUTION|HIDDEN TESTS)\n(.*?)### END \1", re.DOTALL)
PASSAGE = 90  # letters and digits: more than a chapter would share with a solution by chance
BINARY = {".png", ".jpg", ".ico", ".woff", ".woff2", ".ttf", ".eot", ".mo", ".pdf", ".inv"}

needs_site = pytest.mark.skipif(
    not (SITE / "index.html").exists(), reason="_build/html is not built: run `make book` first"
)


def secrets():
    """Yield (where, text) for all that students must not see, without the release tool's help."""
    for path in SOURCES:
        for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
            text, role = "".join(cell["source"]), cell["metadata"].get("nbgrader", {})
            regions = [match[2] for match in REGION.finditer(text)]
            for secret in regions or ([text] if role.get("solution") else []):
                yield f"{path.stem}: {role['grade_id']}", secret


def squeeze(text):
    """Keep only letters and digits, so that layout and markup cannot hide a match."""
    return re.sub(r"[^a-z0-9]+", "", text.lower())


def passages(secret):
    """Runs of whole lines or sentences that are long enough to identify the secret."""
    pieces = [squeeze(piece) for piece in re.split(r"\n|(?<=\.) ", secret)]
    yield "".join(pieces)
    for start in range(len(pieces)):
        runs = ("".join(pieces[start:end]) for end in range(start + 1, len(pieces) + 1))
        if run := next((run for run in runs if len(run) >= PASSAGE), None):
            yield run


def readable(name, data):
    text = data.decode(errors="ignore")
    if name.endswith((".ipynb", ".ipynb.txt")):
        text = re.sub(r"\\u[0-9a-f]{4}|\\n(?=\")", " ", text)
    elif name.endswith(".html"):
        text = html.unescape(re.sub(r"<[^>]*>", "", text))
    return text


def texts(site):
    for path in sorted(site.rglob("*")):
        name = path.relative_to(site).as_posix()
        if path.suffix in (".whl", ".zip"):
            with zipfile.ZipFile(path) as archive:
                for member in archive.namelist():
                    yield f"{name}/{member}", readable(member, archive.read(member))
        elif path.is_file() and path.suffix not in BINARY:
            yield name, readable(name, path.read_bytes())


def stems(text):
    english = SearchEnglish({})
    return {english.stem(word) for word in set(english.split(text.lower()))}


def leaks(site):
    """Return (file, what it gives away) for every leak."""
    files = dict(texts(site))
    index = json.loads(files.pop("searchindex.js").partition("(")[2].rstrip(");\n"))
    squeezed = {name: squeeze(text) for name, text in files.items()}
    whole = " ".join(squeezed.values())
    found = {
        (name, where)
        for where, secret in secrets()
        for passage in set(passages(secret))
        if passage in whole
        for name, text in squeezed.items()
        if passage in text
    }
    # The index holds word stems, in no order. A secret shows there as a word that no page has.
    pages = " ".join(text for name, text in files.items() if not name.startswith("_static/"))
    unexplained = {*index["terms"], *index["titleterms"]} - stems(pages)
    found |= {("searchindex.js", where) for where, text in secrets() if stems(text) & unexplained}
    return sorted(found)


def downloads(site):
    paths = [*site.glob("_downloads/*/*.ipynb"), *site.glob("_downloads/*/*.whl")]
    return {path.name: path.read_bytes() for path in paths}


def build(folder):
    """Build a site that has only the table of assignments, and any pages already in the folder."""
    (folder / "index.md").write_text("# Assignments\n\n```{assignment-table}\n```\n")
    (folder / "conf.py").write_text(
        f"import sys; sys.path.insert(0, {str(ROOT / 'book' / '_ext')!r})\n"
        "extensions = ['myst_nb', 'assignment_table']; nb_execution_mode = 'off'\n"
        "exclude_patterns = ['html']\n"
    )
    command = [sys.executable, "-m", "sphinx", "-q", folder, folder / "html"]
    subprocess.run(command, check=True, capture_output=True)
    return folder / "html"


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """What `make assignments` writes."""
    folder = tmp_path_factory.mktemp("released")
    command = [sys.executable, "-m", "coursework", "release", folder]
    subprocess.run(command, cwd=COURSE, check=True, capture_output=True)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def small_site(tmp_path_factory):
    return build(tmp_path_factory.mktemp("small"))


@needs_site
def test_the_site_gives_nothing_away():
    assert (SITE / "_sources").is_dir()
    assert leaks(SITE) == []


@needs_site
def test_the_site_offers_the_released_notebooks(released):
    offered = downloads(SITE)
    assert set(released) <= set(offered)
    for path in SOURCES:
        assert offered[path.name] == released[path.name], "the site is stale: run `make book`"


def test_the_downloads_are_those_of_make_assignments(small_site, released):
    assert len(released) == len(SOURCES) + 1 > 1
    assert downloads(small_site) == released
    assert leaks(small_site) == []


def test_a_published_source_is_caught_in_the_page_the_sources_and_the_index(tmp_path):
    shutil.copy(SOURCES[0], tmp_path / "leak.ipynb")
    site = build(tmp_path)
    found = leaks(site)
    everything = {where for where, _ in secrets() if where.startswith(SOURCES[0].stem)}
    for name in ("leak.html", "_sources/leak.ipynb.txt"):
        assert {where for file, where in found if file == name} == everything
    for path in [*site.rglob("leak.*")]:
        path.unlink()
    shutil.rmtree(site / ".doctrees")
    assert {file for file, _ in leaks(site)} == {"searchindex.js"}


def test_part_of_a_secret_is_caught_inside_an_archive(small_site, tmp_path):
    site = shutil.copytree(small_site, tmp_path / "html")
    where, secret = max(secrets(), key=lambda item: item[1].count("\n"))
    with zipfile.ZipFile(site / "extra.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("notes.py", "\n".join(secret.splitlines()[3:8]))
    assert leaks(site) == [("extra.zip/notes.py", where)]
