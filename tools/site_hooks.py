"""MkDocs hooks. They add pages from outside docs/ and the commands' help, and typeset equations.

The Markdown keeps the links that work in the repository. Equations become MathML when the site is
built, so that a reader's browser needs no script from elsewhere.
"""

import html
import json
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer
from latex2mathml.converter import convert
from mkdocs.structure.files import File

from locker_gym.cli import app

ROOT = Path(__file__).parents[1]
LINK = re.compile(r"(?<=\]\()(?!\w+:|#)([^)#]+)")
EQUATION = re.compile(r'(<(span|div) class="arithmatex">)\\[(\[](.*?)\\[)\]](</\2>)', re.DOTALL)
DOWNLOADS = (
    "train/*.py",
    "train/*/*.toml",
    "baselines/*.py",
    "baselines/**/*.csv",
    "LICENSE",
    "CITATION.cff",
)
HELP_GOES_HERE = "<!-- The help of every command -->"


def site_path(source: str) -> str:
    """Where a file of the repository is on the site."""
    if source == "README.md":
        return "index.md"
    if source.endswith(".ipynb"):
        return source.removesuffix(".ipynb") + ".md"
    # With this suffix a browser shows the file, and does not download it.
    return (
        source.removeprefix("docs/")
        if source.startswith("docs/") or source.endswith(".md")
        else source + ".txt"
    )


def outside_pages() -> dict[str, Path]:
    pages = [ROOT / name for name in ("README.md", "CONTRIBUTING.md", "baselines/README.md")]
    paths = [*pages, *sorted(ROOT.glob("notebooks/*.ipynb"))]
    return {path.relative_to(ROOT).as_posix(): path for path in paths}


def notebook_text(path: Path) -> str:
    parts = []
    for cell in json.loads(path.read_bytes())["cells"]:
        source = "".join(cell["source"])
        parts.append(source if cell["cell_type"] == "markdown" else f"```python\n{source}\n```")
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            if picture := data.get("image/png"):
                parts.append(f"![The cell's picture](data:image/png;base64,{picture.strip()})")
            else:
                text = "".join(output.get("text") or data.get("text/plain", ""))
                parts.append(f"```text\n{text.rstrip()}\n```")
    parts.insert(1, f"This page is the notebook `notebooks/{path.name}`, with its results.")
    return "\n\n".join(parts)


def help_sections(command: Any, name: str) -> Iterator[str]:
    """A section of Markdown for each command at or under this one."""
    if hasattr(command, "commands"):
        for word, inner in command.commands.items():
            yield from help_sections(inner, f"{name} {word}")
    else:
        context = command.context_class(command, info_name=name, terminal_width=80)
        yield f"## {name}\n\n```text\n{command.get_help(context)}\n```"


def on_files(files: Any, config: Any) -> Any:
    for source, path in outside_pages().items():
        text = notebook_text(path) if path.suffix == ".ipynb" else path.read_text("utf-8")
        files.append(File.generated(config, site_path(source), content=text))
    for path in (path for pattern in DOWNLOADS for path in sorted(ROOT.glob(pattern))):
        target = site_path(path.relative_to(ROOT).as_posix())
        files.append(File.generated(config, target, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    here = page.file.src_uri
    source = next((one for one in outside_pages() if site_path(one) == here), f"docs/{here}")

    def relinked(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), link[0]))
        return posixpath.relpath(site_path(target), posixpath.dirname(here) or ".")

    if HELP_GOES_HERE in markdown:
        sections = help_sections(typer.main.get_command(app), "locker-gym")
        markdown = markdown.replace(HELP_GOES_HERE, "\n\n".join(sections))
    return LINK.sub(relinked, markdown)


def on_page_content(content: str, **_: Any) -> str:
    def typeset(found: re.Match[str]) -> str:
        display = "block" if found[2] == "div" else "inline"
        return found[1] + convert(html.unescape(found[3]), display=display) + found[4]

    return EQUATION.sub(typeset, content)
