"""Writing the package of a new algorithm."""

import re
from pathlib import Path
from string import Template

from feederopt import registry
from feederopt.errors import InputError
from feederopt.files import write_files

_TEMPLATES = Path(__file__).parent / "template"


def write_plugin(name: str, parent: Path) -> Path:
    """Write the folder `name`, and return the path of the algorithm's module."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        raise InputError(
            f"'{name}' cannot name a plugin. Use letters, digits and hyphens: my-search."
        )
    if name in registry.names("algorithms"):
        raise InputError(f"An algorithm '{name}' is installed already. Choose another name.")
    folder = parent / name
    if folder.exists():
        raise InputError(f"{folder} exists already. Choose another name, or move it.")
    words = re.split("[-_]", name.lower())
    # The prefix keeps a name such as "numpy" or "test" from shadowing another module.
    module = "_".join(["feederopt", "plugin", *words])
    fields = {
        "name": name,
        "module": module,
        "cls": "".join(map(str.capitalize, words)) + "Algorithm",
    }
    files = {
        "pyproject.toml": "pyproject.toml.txt",
        f"{module}.py": "algorithm.py.txt",
        f"test_{module}.py": "test.py.txt",
    }
    texts = {
        file: Template((_TEMPLATES / template).read_text("utf-8")).substitute(fields)
        for file, template in files.items()
    }
    write_files(folder, texts)
    return folder / f"{module}.py"
