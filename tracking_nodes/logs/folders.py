"""Files in a log folder."""

from pathlib import Path


def is_log_folder(path: Path) -> bool:
    return any(find_file(path, name) for name in ("ranges.csv", "bearings.csv", "detections.csv"))


def find_file(folder: Path, name: str) -> Path | None:
    """The file of that name, also in another letter case or as a spreadsheet's `.tsv` or `.txt` export."""
    if (folder / name).is_file():
        return folder / name
    try:
        present = {path.name.lower(): path for path in sorted(folder.iterdir()) if path.is_file()}
    except OSError:
        return None
    stem = Path(name).stem
    return next(
        (present[each] for each in (name, f"{stem}.tsv", f"{stem}.txt", f"{name}.txt") if each in present), None
    )
