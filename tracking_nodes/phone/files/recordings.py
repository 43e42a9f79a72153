"""Finds out which kind of phone recording a path is, and reads it."""

import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.files.nested_records import is_json, json_records, records_as_table
from tracking_nodes.files.text import MEGABYTE, TEXT_LIMIT, TextFile, decode, load
from tracking_nodes.files.unused import warn_unused
from tracking_nodes.phone.files.exports import is_export_file, is_remark, parse_export, split_json_export, unknown_form
from tracking_nodes.phone.files.fingerprint_tables import is_fingerprint_table, read_table_survey
from tracking_nodes.phone.files.traces import MARK, parse_trace
from tracking_nodes.phone.files.wifi_scans import JSON_START
from tracking_nodes.phone.survey import Survey, survey_of
from tracking_nodes.phone.trace import Trace
from tracking_nodes.runtime.trials import with_progress

R = TypeVar("R")

_SUFFIXES = (".txt", ".csv", ".tsv", ".zip", ".jsonl", ".ndjson")
_PLAN_SUFFIXES = (".png", ".jpg", ".jpeg", ".json", ".db", ".md")


def recordings(paths: Iterable[Path], health: Health | None = None) -> list[Path]:
    """The given files, and the recordings in the given folders at any depth, each once. An export's folder is one."""
    found: dict[Path, Path] = {}
    passed_over: list[str] = []
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} does not exist; check the path")
        within = list(_within(path, passed_over)) if path.is_dir() else [path]
        if not within:
            raise InputError(f"{path} holds no recording; they end in {', '.join(_SUFFIXES)}")
        found |= {each.resolve(): each for each in within}
    warn_unused(health or Health(), "files", passed_over, f"recordings end in {', '.join(_SUFFIXES)}")
    return list(found.values())


def each_usable(
    paths: Sequence[Path], work: Callable[[Path], R], description: str, health: Health
) -> list[tuple[Path, R]]:
    """The result for each recording. Bad ones are skipped with a warning, unless all are."""
    results, problems = [], []
    for path in with_progress(paths, description, len(paths)):
        try:
            results.append((path, work(path)))
        except InputError as problem:
            problems.append(problem)
            health.count("recordings skipped")
            health.warn(f"skipped {path}", f"skipped: {problem}")
    if problems and not results:
        raise problems[0]
    return results


def _within(folder: Path, passed_over: list[str]) -> Iterator[Path]:
    entries = sorted(each for each in folder.iterdir() if not each.name.startswith((".", "__MACOSX")))
    if any(is_export_file(each.name) for each in entries):
        yield folder
        return
    for each in entries:
        if each.is_dir() and not each.is_symlink():
            yield from _within(each, passed_over)
        elif each.suffix.lower() in _SUFFIXES or (each.suffix.lower() == ".json" and _is_json_export(each)):
            yield each
        elif each.suffix.lower() not in _PLAN_SUFFIXES:
            passed_over.append(each.name)


def _is_json_export(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return b'"sensor"' in file.read(1000)


def recording_name(path: Path) -> str:
    return path.resolve().name if path.is_dir() else path.stem


def read_trace(path: Path, health: Health) -> Trace:
    """A competition trace, an export as a folder, a ZIP archive or one of its files, or a table of accelerations."""
    if path.is_dir():
        files = [load(each) for each in sorted(path.iterdir()) if is_export_file(each.name)]
        _warn_of_others(
            (each.name for each in sorted(path.iterdir()) if each.is_file() and each.stat().st_size), health
        )
    elif path.suffix.lower() == ".zip":
        files = _unzipped(path, health)
    else:
        return _trace_in(_load(path), path, health)
    if not files:
        raise InputError(f"{path} holds no sensor's file, such as Accelerometer.csv; export as CSV from the logger")
    return parse_export(files, recording_name(path), health)


def read_survey(path: Path, health: Health) -> Survey:
    """A trace with waypoints, or a table of fingerprints."""
    if path.is_dir() or path.suffix.lower() == ".zip":
        return survey_of(read_trace(path, health), health)
    file = _load(path)
    if is_json(file) and not _is_json_export(path):
        if not is_fingerprint_table(table := records_as_table(file, json_records(file, health))):
            raise InputError(f"{unknown_form(str(path))}. A fingerprint in JSON has x, y and a list of bssid and rssi")
        return read_table_survey(table, health)
    if MARK not in file.text and not JSON_START.match(file.text) and is_fingerprint_table(file):
        return read_table_survey(file, health)
    return survey_of(_trace_in(file, path, health), health)


def _load(path: Path) -> TextFile:
    if path.is_file() and path.stat().st_size <= TEXT_LIMIT:
        data = path.read_bytes()
        # A hidden network's SSID may be zero bytes, which would pass for a binary file.
        return decode(data.replace(b"\0", b"") if MARK.encode() in data else data, str(path))
    return load(path)


def _trace_in(file: TextFile, path: Path, health: Health) -> Trace:
    if MARK in file.text:
        return parse_trace(file.text, path.stem, health)
    if JSON_START.match(file.text):
        if not _is_json_export(path) and is_fingerprint_table(records_as_table(file, json_records(file, Health()))):
            raise InputError(f"{path} is a list of fingerprints, not a walk; use 'tracking phone locate' on it")
        return parse_export(split_json_export(file, health), path.stem, health)
    if not is_export_file(path.name) and is_fingerprint_table(file):
        raise InputError(f"{path} is a table of fingerprints, not a walk; use 'tracking phone locate' on it")
    return parse_export([file], path.stem, health)


def _warn_of_others(names: Iterable[str], health: Health) -> None:
    warn_unused(
        health, "files of the export", (name for name in names if not (is_export_file(name) or is_remark(name)))
    )


def _unzipped(path: Path, health: Health) -> list[TextFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [each for each in archive.infolist() if is_export_file(each.filename)]
            _warn_of_others((each.filename for each in archive.infolist() if each.file_size), health)
            if sum(each.file_size for each in members) > TEXT_LIMIT:
                raise InputError(f"{path} unpacks past the limit of {TEXT_LIMIT / MEGABYTE:g} MB; record shorter walks")
            return [decode(archive.read(each), f"{path}/{each.filename}") for each in members]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"cannot unpack {path} ({error}); export it again") from None
