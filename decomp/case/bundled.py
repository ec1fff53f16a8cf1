"""Finds the cases that ship with the package."""

from pathlib import Path


def bundled_cases() -> dict[str, Path]:
    """Case files by name: `STUDY` for a folder's `case.toml`, and `STUDY/NAME` for its other cases."""
    package = Path(__file__).resolve().parents[1]
    # A wheel holds them inside the package, a checkout beside it.
    folder = package / "cases" if (package / "cases").is_dir() else package.parent / "cases"
    names = {
        path.parent.name if path.stem == "case" else f"{path.parent.name}/{path.stem}": path
        for path in folder.glob("*/*.toml")
        if path.stem != "published"
    }
    return dict(sorted(names.items()))
