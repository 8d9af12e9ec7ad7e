"""Every call and flag that a release accepted still binds as it did. Never edit the records."""

import json
from pathlib import Path

import pytest

from released import interface

RECORDS = sorted(Path(__file__).parent.glob("*.json"))


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.stem)
@pytest.mark.parametrize("part", ["names", "flags"])
def test_nothing_released_is_broken(record, part):
    old, new = json.loads(record.read_text())[part], getattr(interface, part)()
    assert len(old) > 15
    assert [
        f"{name} {why}" for name in old for why in interface.breaks(old[name], new.get(name))
    ] == []
    assert [name for name in new if name not in old and "required" in new[name]] == []


@pytest.mark.parametrize(
    ("function", "broken"),
    [
        (lambda a, b=1, *, c=2: 0, False),
        (lambda a, b=1, d=0, *, c=2, e=0, **more: 0, False),
        (lambda a=None, b=1, c=2: 0, False),
        (lambda a, d=0, b=1, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, /, b=1, *, c=2: 0, True),
        (lambda z, b=1, *, c=2: 0, True),
        (lambda a, b, *, c=2: 0, True),
        (lambda a, b=1, *, c=3: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
    ],
)
def test_only_new_optional_arguments_pass(function, broken):
    old = interface.parameters(lambda a, b=1, *, c=2: 0)
    assert bool(interface.breaks(old, interface.parameters(function))) == broken
