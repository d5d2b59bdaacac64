"""Finding the reader for a name or a path."""

import dataclasses
import os
from pathlib import Path

from feederopt import registry
from feederopt.errors import InputError, PluginError, suggestion
from feederopt.network.feeder import Feeder
from feederopt.network.tables import read_tables


def load_feeder(source: str | os.PathLike[str]) -> Feeder:
    """Load a bundled feeder by name, a folder of CSV tables, or a pandapower JSON file."""
    if isinstance(source, str) and is_bundled(source, Path()):
        feeder = registry.load("feeders", source)()
        if not isinstance(feeder, Feeder):
            raise PluginError(f"The feeder '{source}' must be a function that returns a Feeder.")
        return dataclasses.replace(feeder, name=source, origin=source)

    path = Path(source).expanduser()
    if path.is_dir():
        return read_tables(path)
    if not path.exists():
        hint = suggestion(str(source), registry.names("feeders"))
        raise InputError(f"'{source}' is no file, folder or bundled feeder. {hint}")
    if path.name in ("buses.csv", "branches.csv"):
        return read_tables(path.parent)
    if path.suffix.lower() == ".json":
        from feederopt.network.pandapower_json import read_json

        return read_json(path)
    raise InputError(
        f"{path}: not a kind of network file that can be read. Give a pandapower .json file, "
        "or a folder with buses.csv and branches.csv."
    )


def is_bundled(name: str, folder: Path) -> bool:
    """Whether `name` means a bundled feeder. The user's own tables in `folder` come first."""
    return name in registry.names("feeders") and not (folder / name / "buses.csv").exists()
