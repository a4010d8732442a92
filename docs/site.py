"""MkDocs hooks: the README and CONTRIBUTING as pages, and a reference made of the docstrings."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]


def on_files(files, config):
    pages = {
        "index.md": (ROOT / "README.md").read_text().replace("CONTRIBUTING.md", "contributing.md"),
        "contributing.md": (ROOT / "CONTRIBUTING.md").read_text(),
        "reference.md": "# Reference\n\n::: mirdask\n",
    }
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text.replace("](docs/", "](")))
    return files


def on_page_markdown(markdown, **_):
    """Links to the rest of the repository lead nowhere in a site."""
    return re.sub(r"\[([^\]]+)\]\((?:\.\./|LICENSE)[^)]*\)", r"\1", markdown)
