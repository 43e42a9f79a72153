import contextlib

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from tracking_nodes.core.errors import InputError
from tracking_nodes.files.text import TextFile, decode
from tracking_nodes.files.yaml_files import read_json, read_parameters, read_yaml, write_parameters

BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    "data",
    [
        b"robot:\n  sigma: 0.001\n  name: no\n  start: [1, 2.5]\n",
        "robot:\r\n  sigma: 1e-3\r\n  name: 'no'\r\n  start: [1,2.5]\r\n".encode("utf-16"),
        b"---\nrobot:\n\tsigma:\t.001\n\tname: no\t# a note\n\tstart:\n\t\t- 1\n\t\t- 2.5\n---\n",
        "robot:\n\u00a0\u00a0sigma:\u00a01E-3\n  <<: {name: no, start: [+1, 2.50]}\n".encode(),
        b'{"robot": {\n\t"sigma": 1e-03, "name": "no", "start": [1, 2.5]}}',
    ],
)
def test_ordinary_ways_to_save_yaml_give_the_same(data):
    assert read_yaml(decode(data, "file")) == {"robot": {"sigma": 0.001, "name": "no", "start": [1, 2.5]}}


def test_text_that_yaml_would_convert_stays_text():
    assert read_yaml(TextFile("file", "on: [010, 1:30, 1E03, 2024-13-01]")) == {
        "on": ["010", "1:30", "1E03", "2024-13-01"]
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: 'a' is given a second time"),
        ("a:\n  b: 1\n\tc: 2", "line 3: .* tab"),
        ("a: “classical”", "typographic quotes"),
        ("a: [1,5, 2,5]", "1,5 may be one number or two"),
        ("a: {b: 0,5}", "splits a number"),
        ("a: 1\n---\nb: 2", "2 documents"),
        ("a:1", "space after ':'"),
        ("a: [1, 2\nb: 3", "line 2: not valid YAML"),
        ("a: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("a: &a [*a]", "limit"),
        pytest.param(BOMB, "limit of 100000 values", id="aliases"),
        pytest.param("a: " + "[" * 5000, "limit", id="deep"),
        pytest.param("a: 1\n" + "#" * 10**6, "limit of 1 MB", id="large"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=f"^file.*{cause}"):
        read_yaml(TextFile("file", text))


@given(st.text(alphabet="a1:,-[]{}&*!?<|'\"#\t\n ", max_size=30))
def test_any_text_gives_a_mapping_or_a_refusal(text):
    with contextlib.suppress(InputError):
        assert isinstance(read_yaml(TextFile("file", text)), dict)


def test_an_unnamed_code_page_is_refused_unless_only_comments_use_it():
    assert read_yaml(decode("a: 1  # маяк".encode("cp1251"), "file")) == {"a": 1}
    with pytest.raises(InputError, match="save it as UTF-8"):
        read_yaml(decode("a: маяк".encode("cp1251"), "file"))


def test_json_is_decoded_and_its_faults_are_named():
    assert read_json(decode('{"ssid": "Küche"}'.encode("utf-16"), "file")) == {"ssid": "Küche"}
    for text, cause in [('{"a": 1, "a": 2}', "twice"), ("{“a”: 1}", "straight quotes"), ("[" * 10**5, "not valid")]:
        with pytest.raises(InputError, match=cause):
            read_json(TextFile("file", text))


def test_written_parameters_apply_to_any_node_and_read_back(tmp_path):
    values = {"sigma": np.float64(1e-5), "mode": "no", "pose": (1.0, 2.0), "none": ()}
    write_parameters(tmp_path / "params.yaml", values, "tuned\non: a log")
    expected = {"sigma": 1e-5, "mode": "no", "pose": [1.0, 2.0], "none": ""}
    assert yaml.safe_load((tmp_path / "params.yaml").read_text()) == {"/**": {"ros__parameters": expected}}
    assert read_parameters(tmp_path / "params.yaml") == expected
