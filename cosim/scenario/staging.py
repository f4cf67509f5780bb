"""A working copy of a scenario, in one flat folder.

SUMO writes a scenario's outputs beside the file that names them, and no option moves them all. So files that
name other files are rewritten to point into the copy, as are oddly encoded ones and those that filter by
type or switch the meter off; the rest are linked. The copy's file names are plain, which keeps commas and
percent signs in the user's paths away from SUMO.
"""

import re
import shutil
from collections.abc import Callable
from pathlib import Path

from cosim.scenario import options as opt
from cosim.scenario.reader import Scenario, is_meter_switch, references
from cosim.scenario.xmlfile import element, walk

OUTPUT_FOLDER = "outputs"

Edit = Callable[[str, dict[str, str]], None]  # may change the attributes of an element with this tag


def _plain(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9._-]", "_", name)[-100:]


class Stage:
    """The copy. With `link=False` the folder stands alone, and can be sent to another machine."""

    def __init__(self, scenario: Scenario, folder: Path, link: bool = True, edit: Edit | None = None) -> None:
        self.folder, self._edit, self._renamed = folder, edit, scenario.renamed_programs
        self._names = {path: f"{number}-{_plain(path.name)}" for number, path in enumerate(scenario.files)}
        self._outputs: dict[Path, str] = {}
        (folder / OUTPUT_FOLDER).mkdir(parents=True)
        for path, rewritten in scenario.files.items():
            if rewritten:
                self._names[path] = self._names[path].removesuffix(".gz")
        for path, rewritten in scenario.files.items():
            if rewritten:
                self._rewrite(path)
            else:
                _place(path, folder / self._names[path], link)
        self.options = dict(scenario.options)
        for name, paths in scenario.inputs.items():
            self.options[name] = ",".join(self._names[path] + "/" * path.is_dir() for path in paths)
        # These two would go into the current folder by default.
        unnamed = {"save-state.prefix": "state", "device.ssm.file": "ssm.xml"}
        for name, value in (unnamed | scenario.outputs).items():
            self.options[name] = ",".join(
                self._output(scenario.config.parent / item) for item in opt.items(value)
            )

    def _output(self, path: Path) -> str:
        if path not in self._outputs:
            name = f"{OUTPUT_FOLDER}/{_plain(path.name)}"
            if name in self._outputs.values():
                name = f"{OUTPUT_FOLDER}/{len(self._outputs)}-{_plain(path.name)}"
            self._outputs[path] = name
        return self._outputs[path]

    def _rewrite(self, path: Path) -> None:
        open_tags = [""]
        with (self.folder / self._names[path]).open("w", encoding="utf-8") as copy:

            def start(tag: str, attributes: dict[str, str]) -> None:
                for attribute, role in references(tag, attributes, open_tags[-1]):
                    named = opt.find_file(attributes[attribute], path.parent)
                    moved = self._output(named) if role == "output" else self._names.get(named)
                    attributes[attribute] = moved or attributes[attribute]
                if is_meter_switch(tag, attributes):
                    attributes["value"] = "1"
                program = path, attributes.get("id", ""), attributes.get("programID", "")
                if tag == "tlLogic" and program in self._renamed:
                    attributes["programID"] = self._renamed[program]
                if self._edit:
                    self._edit(tag, attributes)
                open_tags.append(tag)
                copy.write(element(tag, attributes) + ">\n")

            def end(tag: str) -> None:
                copy.write(f"</{open_tags.pop()}>\n")

            walk(path, start, end)

    def add_additional(self, name: str, body: str, first: bool = False) -> None:
        """Load one more additional file, after the scenario's own unless it is to be `first`."""
        (self.folder / name).write_text(f"<additional>\n{body}\n</additional>\n", encoding="utf-8")
        others = opt.items(self.options.get("additional-files", ""))
        self.options["additional-files"] = ",".join([name, *others] if first else [*others, name])

    def write_configuration(self) -> Path:
        """Write the copy's .sumocfg from `options` as they are now."""
        lines = [element(name, {"value": value}) + "/>" for name, value in self.options.items() if value]
        path = self.folder / "scenario.sumocfg"
        path.write_text("\n".join(["<configuration>", *lines, "</configuration>\n"]), encoding="utf-8")
        return path

    def in_users_terms(self, message: str) -> str:
        """A message of SUMO's, with the user's paths in place of the copy's."""
        for path, name in self._names.items():
            message = message.replace(str(self.folder / name), str(path))
        return message

    def keep_outputs(self, destination: Path) -> None:
        """Move what the scenario's own files asked SUMO to write."""
        for path in (self.folder / OUTPUT_FOLDER).iterdir():
            destination.mkdir(exist_ok=True)
            shutil.move(path, destination / path.name)


def _place(source: Path, target: Path, link: bool) -> None:
    if link:
        try:
            target.symlink_to(source, target_is_directory=source.is_dir())
        except OSError:  # Windows, without the privilege
            pass
        else:
            return
    if source.is_dir():
        shutil.copytree(source, target)
    else:
        shutil.copyfile(source, target)
