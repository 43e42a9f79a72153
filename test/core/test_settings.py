from dataclasses import dataclass

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.settings import Settings, declarations, parse_overrides, setting


@dataclass(frozen=True)
class Example(Settings):
    speed: float = setting(0.3, "m/s", "", low=0, high=2)
    count: int = setting(3, "", "", low=1)
    loud: bool = setting(False, "", "")
    law: str = setting("classical", "", "", choices=("classical", "constant_bearing"))
    points: tuple[float, ...] = setting((1.0,), "m", "")


@pytest.mark.parametrize(
    ("name", "given_value", "expected"),
    [
        ("speed", 1, 1.0),
        ("speed", " 1e-3", 0.001),
        ("count", "4.0", 4),
        ("loud", "On", True),
        ("law", "Classical", "classical"),
        ("points", "[1, 2.5]", (1.0, 2.5)),
        ("points", [[1, 2], [3, 4]], (1.0, 2.0, 3.0, 4.0)),
        ("points", "", ()),
    ],
)
def test_values_take_the_declared_type(name, given_value, expected):
    value = getattr(Example().updated({name: given_value}), name)
    assert value == expected
    assert type(value) is type(expected)


@pytest.mark.parametrize(
    ("name", "value", "remedy"),
    [
        ("sped", 1, "did you mean 'speed'"),
        ("speed", 5, "nearest valid value is 2"),
        ("speed", "nan", "finite"),
        ("speed", "0,5", "decimal point"),
        ("speed", True, "number"),
        ("speed", None, "one value"),
        ("count", 2.6, "such as 3"),
        ("law", "clasical", "did you mean 'classical'"),
        ("loud", "maybe", "true or false"),
    ],
)
def test_refusals_name_the_remedy(name, value, remedy):
    with pytest.raises(InputError, match=remedy):
        Example().updated({name: value})


@given(st.sampled_from(sorted(declarations(Example()))), st.text() | st.floats() | st.lists(st.integers()))
def test_any_value_is_refused_or_survives_a_round_trip(name, value):
    try:
        settings = Example().updated({name: value})
    except InputError:
        return
    assert Example().updated(settings.changed()) == settings


def test_overrides():
    assert parse_overrides(["a:=1", "port:=socket://h:1", "empty:="]) == {"a": "1", "port": "socket://h:1", "empty": ""}
    with pytest.raises(InputError, match="law:=classical"):
        parse_overrides(["law=classical"])
