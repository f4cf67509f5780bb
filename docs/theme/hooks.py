"""MkDocs hooks: the README as the home page, the generated reference, and formulas that need no net."""

import html
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from reference import filled

ROOT = Path(__file__).parents[2]
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    readme = (ROOT / "README.md").read_text("utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    files.append(File.generated(config, "CITATION.cff", abs_src_path=str(ROOT / "CITATION.cff")))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return filled(markdown)


def on_page_content(content: str, **_: Any) -> str:
    """Turn the LaTeX between dollar signs, which GitHub also shows, into MathML, which browsers draw."""
    return FORMULA.sub(_as_mathml, content)


def _as_mathml(found: re.Match[str]) -> str:
    latex = html.unescape(found[2]).strip()
    mathml = convert(latex, display="block" if found[1] == "div" else "inline")
    if unknown := re.search(r"\\\w+", mathml):
        raise PluginError(f"The formula {latex} uses {unknown[0]}, which latex2mathml does not know.")
    return f'<{found[1]} class="formula">{mathml}</{found[1]}>'
