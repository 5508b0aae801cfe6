import re
from pathlib import Path

import jaxlife as jl
from tests import help_parts, interface


def test_nothing_promised_is_gone_or_changed():
    assert sorted(interface.recorded() - interface.current()) == []


def test_everything_public_is_recorded():
    unrecorded = sorted(interface.current() - interface.recorded())
    assert unrecorded == [], "To promise these, run `python -m tests.interface`."


def test_the_members_of_every_class_that_is_returned_are_recorded():
    returned = {name for name in help_parts.roots() if not help_parts.is_exported(name)}
    recorded = {line.partition(".")[0] for line in interface.recorded()}
    # Each scheme is recorded with the members that it inherits.
    assert returned - recorded == {"Scheme"}


def test_the_record_sees_a_change_of_name_order_or_default():
    def lines(signature):
        return set(interface.arguments("f", eval(f"lambda {signature}: None")))

    promised = lines("a, b, *, c=1")
    assert promised <= lines("a, b=0, *, d=2, c=1")
    for changed in ("b, a, *, c=1", "a, b, *, c=2", "a, b, *, d=1"):
        assert not promised <= lines(changed)


def test_the_manual_lists_every_export():
    docs = Path(__file__).parents[1] / "docs"
    listed = "".join((docs / page).read_text("utf-8") for page in ("api.md", "families.md"))
    assert set(jl.__all__) <= set(re.findall(r"`(?:jl\.)?(\w+)", listed))
