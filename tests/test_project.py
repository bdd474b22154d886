"""The wheel, the docs, and a rule for all the source."""

import ast
import re
import subprocess
import sys
import zipfile
from collections import Counter

import pytest

from modtwin.maps.document import with_fresh_tables
from tests.support import ROOT

PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md")])
DEVICES = sorted(file.parent.name for file in ROOT.glob("firmware/devices/*/device.toml"))
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def test_a_wheel_runs_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path)
    script = "import modtwin; print(modtwin.core.paths.FIRMWARE, modtwin.Twin('mv210-214').device)"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.split() == [str(tmp_path.resolve() / "modtwin/firmware"), "mv210-214"]
    for file in ("page/index.html", "page/parts/controls.js", "faceplates/mv210.toml"):
        assert (tmp_path / "modtwin/panel" / file).is_file()


@pytest.mark.parametrize("device", DEVICES)
def test_a_devices_register_page_is_fresh(device):
    page = ROOT / "docs/devices" / f"{device.replace('_', '-')}-registers.md"
    text = page.read_text("utf-8")
    assert f"<!-- registers: {device} -->\n" in text, "the page has no table; see contributing.md"
    assert "<!-- end -->" in text
    assert with_fresh_tables(text) == text, "run `make docs`"


def _prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def _anchors(page):
    """Return the anchors of a page's headings, as GitHub makes them."""
    anchors, seen = set(), Counter()
    for heading in re.findall(r"^#+ (.*)", _prose(page), re.MULTILINE):
        anchor = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
        anchors.add(f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor)
        seen[anchor] += 1
    return anchors


def _broken_links(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", _prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in _anchors(target)):
            broken.append(link)
    return broken


@every_page
def test_a_pages_links_lead_somewhere(page):
    assert _broken_links(page) == []


def test_a_link_to_a_missing_file_or_heading_is_found(tmp_path):
    good = ["page.md", "#the-mv210s-log", "page.md#without---write", "#without---write-1"]
    bad = ["other.md", "#log", "page.md#a-comment", "#without---write-2"]
    headings = "# The MV210's log\n" + "## Without `--write`\n" * 2 + "```sh\n# a comment\n```\n"
    page = tmp_path / "page.md"
    page.write_text(headings + " ".join(f"[text]({link})" for link in good + bad), "utf-8")
    assert _broken_links(page) == bad


@every_page
def test_a_pages_python_examples_run(page, tmp_path):
    """A block after "save this as `NAME`:" becomes that file, and pytest runs the saved tests."""
    blocks = re.findall(
        r"(?:\bas\s`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL
    )
    for name, language, text in blocks:
        if name:
            (tmp_path / name).write_text(text, "utf-8")
        elif language == "python":
            subprocess.run([sys.executable, "-c", text], check=True, cwd=tmp_path, timeout=60)
    if any(name.startswith("test_") for name, _, _ in blocks):
        subprocess.run([sys.executable, "-m", "pytest"], check=True, cwd=tmp_path, timeout=120)


def _uses_the_locale(call):
    name = getattr(call.func, "id", None) or getattr(call.func, "attr", None)
    keywords = {keyword.arg for keyword in call.keywords}
    texts = [argument.value for argument in call.args if isinstance(argument, ast.Constant)]
    if "encoding" in keywords or "utf-8" in texts:
        return False
    if name == "open" and (isinstance(call.func, ast.Name) or texts):
        return not any(re.fullmatch(r"[rwxa]\+?b", str(text)) for text in texts)
    is_pipe = name in ("run", "Popen", "check_output") and keywords & {"text", "universal_newlines"}
    return bool(is_pipe) or name in ("read_text", "write_text")


def test_every_text_file_and_pipe_is_opened_with_its_encoding():
    found = [
        f"{file.relative_to(ROOT)}:{node.lineno}"
        for folder in ("firmware", "host_tools", "examples")
        for file in (ROOT / folder).rglob("*.py")
        if re.search(r"open\(|_text\(|text=|newlines=", source := file.read_text("utf-8"))
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call) and _uses_the_locale(node)
    ]
    assert found == []
