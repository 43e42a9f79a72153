"""YAML and JSON that users type or save: scenarios, parameter files, maps."""

import copy
import json
import re
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import yaml

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.settings import parameter_value
from tracking_nodes.files.text import MEGABYTE, TextFile, load

_LONGEST_REMEMBERED = 10_000
YAML_LIMIT = MEGABYTE
JSON_LIMIT = 64 * MEGABYTE
MOST_VALUES = 100_000
DEEPEST = 50

_CURLY_QUOTES = "“”„‘’«»"
_ODD_SPACES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u3000": " ", "\u200b": None})
_TAG = "tag:yaml.org,2002:"
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")


class _Loader(yaml.SafeLoader):
    """Reads plain values as people mean them. YAML 1.1 takes `no` for false, `010` for 8, `1:30` for 90 and `1e-3` for
    text; here only `true`, `false`, `null` and ordinary numbers are not text, and each setting converts the rest."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]

    def construct_scalar(self, node: Any) -> Any:
        text = super().construct_scalar(node)
        if node.style is None and len(text) > 1 and text[0] in _CURLY_QUOTES and text[-1] in _CURLY_QUOTES:
            raise _error_at(node, f"{text} is in typographic quotes; type straight ones")
        return text


for _name, _pattern in {
    "bool": r"true|True|TRUE|false|False|FALSE",
    "null": r"~|null|Null|NULL|",
    "int": r"[-+]?(0|[1-9][0-9]{0,99})",
    "float": r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+][0-9]+)",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(_TAG + _name, re.compile(f"(?:{_pattern})$"), None)


def read_yaml(source: Path | TextFile) -> dict[str, Any]:
    """The mapping that a YAML file holds."""
    file = load(source, YAML_LIMIT)
    if not isinstance(content := read_yaml_document(file), dict):
        raise InputError(f"{file.name} holds no settings; write them as 'name: value' lines, with a space after ':'")
    return content


def read_yaml_document(source: Path | TextFile) -> Any:
    """Whatever a YAML file holds; None if it is empty."""
    file = load(source, YAML_LIMIT)
    # Western text has its accents one or two at a time; other alphabets read as Windows-1252 are nothing else.
    if file.guessed and re.search(r"^[^#\n]*[^\0-\x7f]{3}", file.text, re.MULTILINE):
        raise InputError(f"{file.name} is in a code page that it does not name; save it as UTF-8")
    try:
        documents = _parsed(file.text.translate(_ODD_SPACES))
    except InputError as problem:
        raise InputError(f"{file.name}, {problem}") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        reason = ", ".join(filter(None, (error.context, error.problem)))
        raise InputError(f"{file.name}, line {line}: not valid YAML ({reason}); {_remedy(file.text)}") from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError) as error:
        raise InputError(f"{file.name} is not valid YAML ({' '.join(str(error).split())}); correct it") from None
    except RecursionError:
        raise InputError(f"{file.name} is nested deeper than the limit of {DEEPEST}; flatten it") from None
    if len(documents) > 1:
        raise InputError(f"{file.name} holds {len(documents)} documents; remove the '---' lines between them")
    return documents[0] if documents else None


def _parsed(text: str) -> list[Any]:
    """Short texts are remembered, since every run of a series reads its scenario again."""
    return copy.deepcopy(_remembered(text)) if len(text) <= _LONGEST_REMEMBERED else _tolerant_documents(text)


@lru_cache(maxsize=32)
def _remembered(text: str) -> list[Any]:
    return _tolerant_documents(text)


def _tolerant_documents(text: str) -> list[Any]:
    try:
        return _documents(text)
    except yaml.MarkedYAMLError:
        if "\t" not in text:
            raise
    return _documents(_untabbed(text))


def _untabbed(text: str) -> str:
    """Tabs as spaces, which YAML wants. Indentation that mixes the two has no one meaning, and is refused."""
    indents = [
        (number, re.match(r"[ \t]*", line)) for number, line in enumerate(text.split("\n"), 1) if _has_content(line)
    ]
    tabbed = [number for number, indent in indents if indent and "\t" in indent[0]]
    if tabbed and any(indent and indent[0].startswith(" ") for _, indent in indents):
        raise InputError(f"line {tabbed[0]}: it is indented with a tab and other lines with spaces; use spaces")
    return text.replace("\t", "  ")


def _has_content(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith("#")


def _remedy(text: str) -> str:
    if any(mark in text for mark in _CURLY_QUOTES):
        return "type straight quotes in place of typographic ones, and check the indentation"
    return "check the indentation, the brackets and the space after each ':'"


def _documents(text: str) -> list[Any]:
    loader, documents = _Loader(text), []
    while loader.check_node():
        node = loader.get_node()
        _check(node, [MOST_VALUES], 0)
        if (document := loader.construct_document(node)) is not None:
            documents.append(document)
    return documents


def _check(node: Any, budget: list[int], depth: int) -> None:
    """Walk the document as its aliases expand it, before anything is built."""
    budget[0] -= 1
    if budget[0] < 0 or depth > DEEPEST:
        raise _error_at(node, f"past the limit of {MOST_VALUES} values and {DEEPEST} levels; use fewer aliases")
    if isinstance(node, yaml.SequenceNode):
        _check_commas(node)
        for item in node.value:
            _check(item, budget, depth + 1)
    elif isinstance(node, yaml.MappingNode):
        seen = set()
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _error_at(key, "a name must be plain text; check the brackets")
            if key.value in seen:
                raise _error_at(key, f"{key.value!r} is given a second time; remove one")
            if node.flow_style and key.value.isdecimal() and value.tag == _TAG + "null":
                raise _error_at(key, f"the comma before {key.value} splits a number; write decimals with a point")
            seen.add(key.value)
            _check(value, budget, depth + 1)


def _check_commas(node: Any) -> None:
    """`[1,5, 2,5]` is two numbers to its writer and four to YAML. Its sign is that only some commas have a space."""
    pairs = list(zip(node.value, node.value[1:], strict=False)) if node.flow_style else []
    tight = [(first, second) for first, second in pairs if second.start_mark.index - first.end_mark.index == 1]
    for first, second in tight if len(tight) < len(pairs) else ():
        if isinstance(first, yaml.ScalarNode) and isinstance(second, yaml.ScalarNode) and not first.style:
            number = f"{first.value},{second.value}"
            if re.fullmatch(r"[-+]?\d+,\d+", number):
                raise _error_at(
                    first, f"{number} may be one number or two; use a decimal point, or a space after the comma"
                )


def _error_at(node: Any, problem: str) -> InputError:
    return InputError(f"line {node.start_mark.line + 1}: {problem}")


def read_json(source: Path | TextFile, limit: int = JSON_LIMIT) -> Any:
    """What a JSON file holds. A name that is given twice is refused."""
    file = load(source, limit)

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        content = dict(pairs)
        if len(content) < len(pairs):
            name = next(name for name, count in Counter(name for name, _ in pairs).items() if count > 1)
            raise InputError(f"{name!r} is given twice in one object")
        return content

    try:
        return json.loads(file.text, object_pairs_hook=mapping)
    except json.JSONDecodeError as error:
        found = file.text[error.pos : error.pos + 1]
        hint = "straight quotes" if found and found in _CURLY_QUOTES else "decimal points, no comments, no last comma"
        raise InputError(f"{file.name}, line {error.lineno}: not valid JSON ({error.msg}); it takes {hint}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file.name} is not valid JSON: {error}; correct it") from None


def read_parameters(path: Path) -> dict[str, Any]:
    """The values of a ROS parameter file, as overrides: `name`, or `scope.name` under a node's name."""

    def flatten(content: dict[str, Any], scope: list[str]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for key, value in content.items():
            if str(key).startswith(_ROS_OWN):
                continue
            if isinstance(value, dict) or (value is None and key == "ros__parameters"):
                if "parameters" in str(key).lower() and key != "ros__parameters":
                    raise InputError(f"{path} has {key!r}; write ros__parameters, with two underscores")
                parts = [part for part in str(key).split("/") if part not in ("", "*", "**", "ros__parameters")]
                values |= flatten(value or {}, scope + parts)
            else:
                values[".".join([*scope, str(key)])] = value
        return values

    return flatten(read_yaml(path), [])


def write_parameters(path: Path, values: Mapping[str, Any], comment: str = "") -> None:
    """A ROS parameter file that applies to a node of any name in any namespace."""
    plain = {name: np.asarray(parameter_value(value)).tolist() for name, value in values.items()}
    text = yaml.safe_dump({"/**": {"ros__parameters": plain}}, sort_keys=False, allow_unicode=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"# {line}\n" for line in comment.splitlines()) + text, encoding="utf-8")
