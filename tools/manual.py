"""Hooks that add the README, CONTRIBUTING.md and an API reference to the pages in `docs`."""

import inspect
import re
from importlib import import_module
from pathlib import Path
from typing import Any

import griffe
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parent.parent
PACKAGES = ("evo", "experiments", "operators", "problems")
# These files at the root of the repository become pages of the site, under other names.
_PAGE_NAMES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
_COPIED_FILES = ("LICENSE", "CITATION.cff")
# This matches the target of a Markdown link to a page in the same folder.
_LINK_TARGET = re.compile(r"(?<=\]\()\w+\.md")


def on_files(files: Files, config: Any) -> Files:
    """Add the generated pages. MkDocs calls this once it has collected the files in `docs`."""
    for source, page in _PAGE_NAMES.items():
        text = _with_site_links((ROOT / source).read_text("utf-8"))
        files.append(File.generated(config, page, content=text))
    for name in _COPIED_FILES:
        files.append(File.generated(config, name, abs_src_path=str(ROOT / name)))
    files.append(File.generated(config, "api.md", content=_api_reference()))
    return files


def _with_site_links(text: str) -> str:
    """Rewrite the links of a file at the root for the site, where all pages share one folder."""
    text = text.replace("](docs/", "](")
    return _LINK_TARGET.sub(lambda target: _PAGE_NAMES.get(target[0], target[0]), text)


def _api_reference() -> str:
    """Return a page with one directive for mkdocstrings for each public name."""
    paragraphs = [
        "# API reference",
        "These names keep working in later releases. Every other module is internal.",
    ]
    for package in PACKAGES:
        paragraphs.append(f"## {package}")
        paragraphs += [f"::: {package}.{name}" for name in import_module(package).__all__]
    return "\n\n".join(paragraphs)


class RuntimeDocstrings(griffe.Extension):
    """Makes the API reference show the same docstrings as `help()`.

    Griffe reads the source, but the lists of options are added to the docstrings only on import.
    """

    def on_instance(self, *, obj: griffe.Object, **_kwargs: Any) -> None:
        """Replace a public name's docstring. Griffe calls this for each object that it reads."""
        if obj.is_module or not obj.parent or not obj.parent.is_module:
            return
        for package in map(import_module, PACKAGES):
            if obj.name not in package.__all__:
                continue
            exported = getattr(package, obj.name)
            # An internal object may have the same name as a public one.
            if getattr(import_module(obj.module.path), obj.name) is exported:
                text = inspect.getdoc(exported) or ""
                obj.docstring = griffe.Docstring(text, parent=obj, parser="google")
