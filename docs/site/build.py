"""Builds the manual as a site, with a reference from the headers and the docstrings.

usage: build.py FOLDER   Run it from the top folder, where `twofilter` can be imported. It fails on
a broken link, and on a public name that has no sentence.
"""
import importlib
import inspect
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit
from xml.etree import ElementTree

from sphinx.pycode import ModuleAnalyzer

#: What the pages link to, beside each other.
LINKED = ["docs", "sim/scenarios", "bench", "c/include"]


def contents(pages: list[str], caption: str = "") -> str:
    options = f":hidden:\n:caption: {caption}\n" if caption else ":maxdepth: 1\n"
    return "\n```{toctree}\n" + options + "\n" + "\n".join(pages) + "\n```\n"


def header_page(name: str) -> str:
    return f"# {name}\n\n```{{eval-rst}}\n.. doxygenfile:: twofilter/{name}\n```\n"


def public_names(module_name: str) -> list[str]:
    module = importlib.import_module(module_name)
    own = [name for name, value in vars(module).items()
           if getattr(value, "__module__", "") == module_name]
    return [name for name in getattr(module, "__all__", own) if not name.startswith("_")]


def has_sentence(thing: object) -> bool:
    """A signature, as pybind11 and dataclasses write one, is none."""
    return bool(re.sub(r"(?m)^\w+\(.*$", "", inspect.getdoc(thing) or "").strip())


def members_of(kind: type) -> dict[str, bool]:
    """Whether each has a sentence. A field's stands above it, or in the docstring of its class."""
    members = {key: has_sentence(getattr(kind, key)) for key, value in vars(kind).items()
               if inspect.isroutine(value) or isinstance(value, property)}
    for key in inspect.get_annotations(kind):
        if (kind.__name__, key) in ModuleAnalyzer.for_module(kind.__module__).find_attr_docs():
            members[key] = True
        elif not re.search(rf"`{key}\b", kind.__doc__ or ""):
            members[key] = False
    return {key: has for key, has in members.items() if not key.startswith("_")}


def python_page() -> str:
    text = "# Python\n"
    for module in ["twofilter", "twofilter.dask"]:
        text += f"\n## {module}\n\n```{{eval-rst}}\n"
        for name in public_names(module):
            thing = getattr(sys.modules[module], name)
            is_class = inspect.isclass(thing)
            members = members_of(thing) if is_class else {}
            parts = {name: has_sentence(thing)} | members
            if bare := [key for key, has in parts.items() if not has]:
                raise SystemExit(f"{module}.{name}: there is no sentence on {', '.join(bare)}")
            text += f".. auto{'class' if is_class else 'function'}:: {module}.{name}\n"
            if is_class and thing.__base__.__module__.startswith("twofilter"):
                text += "   :show-inheritance:\n"
            text += f"   :members: {', '.join(members)}\n\n" if members else "\n"
        text += "```\n"
    return text


def put_pages(source: Path, xml: Path) -> None:
    for folder in LINKED:
        shutil.copytree(folder, source / folder, ignore=shutil.ignore_patterns("site"))
    reference = source / "reference"
    reference.mkdir()
    headers = []
    for file in sorted(xml.glob("*_8h*.xml")):
        compound = ElementTree.parse(file).getroot()[0]
        name = compound.findtext("compoundname", "")
        if compound.find("innerclass") is None and compound.find("sectiondef") is None:
            continue  # it only includes others
        (reference / f"{name}.md").write_text(header_page(name))
        headers.append(f"{name}.md")
    of_c = ["twofilter.h.md", "eigen.hpp.md"]
    (reference / "c.md").write_text("# C and Eigen\n" + contents(of_c))
    (reference / "cpp.md").write_text(
        "# C++\n\nEvery name is in the namespace `twofilter`.\n"
        + contents([page for page in headers if page not in of_c]))
    (reference / "python.md").write_text(python_page())
    readme = Path("README.md").read_text()
    pages = re.findall(r"(?m)^\| \[.*?\]\((docs/\w+)\.md\)", readme)
    (source / "index.md").write_text(
        readme + contents(pages, "Manual")
        + contents(["reference/python", "reference/cpp", "reference/c"], "Reference"))


class Page(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.ids: set[str] = {""}
        self.links: list[str] = []
        self.feed(path.read_text())

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.ids.update(value for key, value in attrs if key == "id" and value)
        self.links += [value for key, value in attrs if key in ("href", "src") and value]


def broken_links(site: Path) -> Iterator[str]:
    pages = {path.resolve(): Page(path) for path in site.rglob("*.html")}
    for path, page in pages.items():
        for link in map(urlsplit, page.links):
            target = (path.parent / unquote(link.path)).resolve() if link.path else path
            lacks_id = target in pages and unquote(link.fragment) not in pages[target].ids
            if not link.scheme and (lacks_id or not target.exists()):
                yield f"{path}: {link.geturl()}"


def main(site: Path) -> None:
    work = site.with_name(site.name + "-work")
    for folder in (site, work):
        shutil.rmtree(folder, ignore_errors=True)
    work.mkdir(parents=True)
    os.environ["SITE_WORK"] = str(work.resolve())
    subprocess.run(["doxygen", "docs/site/Doxyfile"], check=True)
    put_pages(work / "pages", work / "xml")
    subprocess.run([sys.executable, "-m", "sphinx", "-q", "-W", "--keep-going", "-c", "docs/site",
                    "-d", work / "trees", work / "pages", site], check=True)
    if broken := list(broken_links(site)):
        raise SystemExit("\n".join(["broken links:", *broken]))
    print(f"Open {site}/index.html in a browser.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
