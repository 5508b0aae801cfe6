"""The examples in the help of the public names print what they say."""

import doctest
import inspect

import pytest
from matplotlib import pyplot

import jaxlife as jl


def documented():
    for name in jl.__all__:
        thing = getattr(jl, name)
        yield name, thing
        if inspect.isclass(thing) or inspect.ismodule(thing):
            members = (key for key in dir(thing) if not key.startswith("_"))
            yield from ((f"{name}.{key}", inspect.getattr_static(thing, key)) for key in members)


# By text, since a member that is inherited needs only one run.
EXAMPLES = {
    text: name
    for name, thing in documented()
    if (getattr(getattr(thing, "fget", thing), "__module__", None) or "").startswith("jaxlife")
    and ">>>" in (text := inspect.cleandoc(thing.__doc__ or ""))
}


@pytest.mark.slow
@pytest.mark.parametrize("text", EXAMPLES, ids=EXAMPLES.values())
def test_an_example_prints_what_it_says(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {"jl": jl}, EXAMPLES[text], None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    pyplot.close("all")
    assert tried
    assert not failed
