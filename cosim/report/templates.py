"""The pages' templates, which escape every text that is put into them, and storing a finished page."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from cosim.errors import RunError
from cosim.study.result import REPORT_FILE
from planners.storage import write_whole


@cache
def template(name: str) -> Template:
    environment = Environment(
        loader=PackageLoader("cosim.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(name)


def write_page(folder: Path, page: str, pictures: dict[Path, bytes]) -> Path:
    try:
        for path, content in (*pictures.items(), (folder / REPORT_FILE, page.encode(errors="replace"))):
            path.parent.mkdir(exist_ok=True)
            write_whole(path, content)
    except OSError as error:
        cure = "Make room, or move the folder."
        raise RunError(f"Cannot write the report into {folder}: {error.strerror}. {cure}") from error
    return folder / REPORT_FILE
