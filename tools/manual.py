"""What MkDocs needs beyond the pages in `docs`: the README as the home page, and a reference of the public names."""

import inspect
import re
from importlib import import_module
from pathlib import Path
from typing import Any

import griffe
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parent.parent
PACKAGES = ("evo", "experiments", "operators", "problems")
_FROM_THE_ROOT = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
_SHOWN_AS_THEY_ARE = ("LICENSE", "CITATION.cff")


def on_files(files: Files, config: Any) -> Files:
    """MkDocs's hook for adding pages."""
    for source, page in _FROM_THE_ROOT.items():
        text = (ROOT / source).read_text("utf-8").replace("](docs/", "](")
        text = re.sub(r"(?<=\]\()\w+\.md", lambda link: _FROM_THE_ROOT.get(link[0], link[0]), text)
        files.append(File.generated(config, page, content=text))
    for name in _SHOWN_AS_THEY_ARE:
        files.append(File.generated(config, name, abs_src_path=str(ROOT / name)))
    lines = [
        "# API reference",
        "These names keep working in later releases. Every other module is internal.",
    ]
    for package in PACKAGES:
        lines += [
            f"## {package}",
            *(f"::: {package}.{name}" for name in import_module(package).__all__),
        ]
    files.append(File.generated(config, "api.md", content="\n\n".join(lines)))
    return files


class RuntimeDocstrings(griffe.Extension):
    """Shows what `help()` does, since the lists of options are added to the docstrings on import."""

    def on_instance(self, *, obj: griffe.Object, **_kwargs: Any) -> None:
        """Griffe's hook for each object that it has read."""
        for package in map(import_module, PACKAGES if obj.parent and obj.parent.is_module else ()):
            if obj.name in package.__all__ and not obj.is_module:
                runtime = getattr(package, obj.name)
                if getattr(import_module(obj.module.path), obj.name) is runtime:
                    obj.docstring = griffe.Docstring(
                        inspect.getdoc(runtime) or "", parent=obj, parser="google"
                    )
