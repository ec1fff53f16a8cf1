"""A case as it was written: its keys, with `extends` merged in, and the files that they name."""

import io
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from decomp.case import keys
from decomp.case.bundled import bundled_cases
from decomp.case.schema import FORMAT
from decomp.case.tables import Table, TableOptions, read_table, read_text, write_csv
from decomp.errors import InputError, did_you_mean

DEEPEST = 20


@dataclass(frozen=True, eq=False)
class Source:
    """A case's data. It keeps each file as first read, so that a saved copy is the case that ran."""

    label: str
    folder: Path
    data: Mapping[str, Any]
    frames: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    _contents: dict[str, bytes] = field(default_factory=dict)
    _tables: dict[tuple[str, object], Table] = field(default_factory=dict)

    def table(self, name: str, options: TableOptions | None) -> Table:
        def read() -> Table:
            return read_table(self.frames.get(name, self.folder / name), options, label=name)

        return self.read_once(name, repr(options), read)

    def read_once(self, name: str, variant: object, read: Callable[[], Table]) -> Table:
        if (name, variant) not in self._tables:
            self._tables[name, variant] = read()
            if name not in self.frames:
                self._contents[name] = (self.folder / name).read_bytes()
        return self._tables[name, variant]

    def with_changes(self, changes: Mapping[str, Any]) -> "Source":
        frames = dict(self.frames)
        data = keys.changed(self.data, {key: _plain(value, frames) for key, value in changes.items()})
        return replace(self, data=data, frames=frames)

    def save(self, folder: Path) -> Path:
        """Write the case and its tables as files that stand alone, and return the case file."""
        folder.mkdir(parents=True, exist_ok=True)
        saved: dict[str, str] = {}

        def copy(name: str) -> str:
            if name not in saved:
                base = re.sub(r"[^\w.-]+", "_", Path(name).name)[-60:]
                saved[name] = f"{len(saved) + 1}-{base}{'.csv' if name in self.frames else ''}"
                if name in self.frames:
                    frame = self.frames[name]
                    stamped = isinstance(frame.index, pd.DatetimeIndex)
                    write_csv(frame.reset_index() if stamped else frame, folder / saved[name])
                elif name in self._contents:
                    (folder / saved[name]).write_bytes(self._contents[name])
                elif (self.folder / name).is_file():
                    (folder / saved[name]).write_bytes((self.folder / name).read_bytes())
            return saved[name]

        path = folder / "case.toml"
        path.write_text(tomli_w.dumps(_with_files(self.data, copy)), encoding="utf-8")
        return path


def open_source(case: str | os.PathLike[str] | Mapping[str, Any]) -> Source:
    """The source of a case given by path, by bundled name, or as a mapping with a file's keys."""
    if isinstance(case, Mapping):
        frames: dict[str, pd.DataFrame] = {}
        data = _extended({"format": FORMAT, **_plain(case, frames)}, "The case", Path.cwd(), ())
        return Source("The case", Path.cwd(), data, frames)
    if not isinstance(case, str | os.PathLike):
        raise InputError(f"A case is a path, a bundled case's name or a mapping, not {type(case).__name__}.")
    path = _locate(os.fspath(case), Path())
    return Source(os.fspath(case), path.resolve().parent, _read(path, ()))


def _locate(name: str, folder: Path) -> Path:
    bundled = bundled_cases()
    try:
        for path in (folder / name, folder / name / "case.toml"):
            if path.is_file():
                return path
    except (OSError, ValueError) as error:
        raise InputError(f"{name[:200]!r} cannot be opened: {error}. Check the path.") from None
    if name in bundled:
        return bundled[name]
    raise InputError(f"{name}: there is no such case file or bundled case. {did_you_mean(name, bundled)}")


def _read(path: Path, extending: tuple[Path, ...]) -> dict[str, Any]:
    if path.resolve() in extending:
        chain = " extends ".join(str(link) for link in (*extending, path.resolve()))
        raise InputError(f"{chain}: `extends` runs in a circle. Remove it from one of these files.")
    try:
        data = _plain(tomllib.load(io.BytesIO(read_text(path).encode())), {})
    except (ValueError, RecursionError) as error:
        cure = 'Mend that line: text needs straight quotes ("), and a number a decimal point.'
        raise InputError(f"{path} is not a TOML case file: {error}. {cure}") from None
    return _extended(data, str(path), path.resolve().parent, (*extending, path.resolve()))


def _extended(data: dict[str, Any], label: str, folder: Path, extending: tuple[Path, ...]) -> dict[str, Any]:
    version = data.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{label} has format {version}; this decomp reads format {FORMAT}. Upgrade decomp.")
    base_name, remove = data.get("extends"), data.get("remove", [])
    if not isinstance(base_name, str) or not isinstance(remove, list):
        return data
    try:
        path = _locate(base_name, folder)
        base = _read(path, extending)
        base = keys.changed(base, dict.fromkeys(map(str, remove)))
    except InputError as error:
        raise InputError(f"{label}: extends: {error}") from None
    if path.resolve().parent != folder:
        base = _with_files(base, lambda name: str(path.resolve().parent / name))
    own = {name: value for name, value in data.items() if name not in ("extends", "remove")}
    if isinstance(own.get("time"), dict) and own["time"].keys() & {"periods", "series"}:
        base.pop("time", None)
    return keys.merged(base, own)


def _with_files(data: Any, rename: Callable[[str], str], name: str = "") -> Any:
    """A copy of a case's data in which every file is renamed."""
    if isinstance(data, str):
        return rename(data) if name.rpartition(".")[2] in ("file", "periods", "series", "streams") else data
    if isinstance(data, list):
        return [_with_files(item, rename) for item in data]
    if not isinstance(data, Mapping):
        return data
    if name == "tables":
        return {rename(file): options for file, options in data.items()}
    return {key: _with_files(value, rename, key) for key, value in data.items()}


def _plain(value: Any, frames: dict[str, pd.DataFrame], depth: int = 0) -> Any:
    """`value` as TOML could hold it. Each DataFrame moves to `frames`, and leaves its name there."""
    if depth > DEEPEST:
        raise InputError(f"The case's tables nest more than {DEEPEST} deep. Flatten them.")
    if isinstance(value, pd.DataFrame):
        for name, frame in frames.items():
            if frame.equals(value):
                return name
        frames[f"DataFrame {len(frames) + 1}"] = value.copy()
        return f"DataFrame {len(frames)}"
    if isinstance(value, Mapping):
        return {str(key): _plain(item, frames, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item, frames, depth + 1) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    return os.fspath(value) if isinstance(value, os.PathLike) else value
