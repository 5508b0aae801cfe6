"""The help of every public name. `python -m tests.help_parts` lists those that lack a part."""

import contextlib
import enum
import functools
import inspect
import re
from collections import defaultdict

import jaxlife as jl
from jaxlife.data.schemes.base import Scheme
from tests.interface import RETURNED, located

# Users meet these, but never call them. They come first, so that they keep their own members.
_BASES = (Scheme, jl.Distribution, jl.Fit, jl.Posterior, jl.Study)


def function(thing):
    """The function behind a property, or a class or static method."""
    for holder in () if inspect.isclass(thing) else ("fget", "func", "__func__"):
        thing = getattr(thing, holder, None) or thing
    return thing


def _is_ours(thing):
    is_defined = inspect.isclass(thing) or inspect.isfunction(thing)
    return is_defined and thing.__module__.startswith("jaxlife")


def members(kind):
    found = {key: inspect.getattr_static(kind, key) for key in dir(kind) if key[0] != "_"}
    return [(key, member) for key, member in found.items() if _is_ours(function(member))]


def _exported():
    for name in jl.__all__:
        if inspect.ismodule(thing := getattr(jl, name)):
            yield from ((f"{name}.{key}", getattr(thing, key)) for key in thing.__all__)
        else:
            yield name, thing


def _given_by(thing):
    """The classes of ours that it, or a method of it, is declared to return."""
    called = [function(x) for _, x in members(thing)] if inspect.isclass(thing) else [thing]
    for each in filter(inspect.isfunction, called):
        name = str(each.__annotations__.get("return"))
        with contextlib.suppress(KeyError, AttributeError):
            first, *rest = name.split(".")
            yield functools.reduce(getattr, rest, each.__globals__[first])


@functools.cache
def _returned():
    found = [*map(located, RETURNED)]
    exported = [thing for _, thing in _exported()]
    found += [kind for thing in exported for kind in _given_by(thing)]
    kinds = (kind for kind in dict.fromkeys(found) if inspect.isclass(kind) and _is_ours(kind))
    # A parameter's declaration is for jaxlife to read.
    return [kind for kind in kinds if kind not in (*exported, type(jl.parameter()))]


def is_exported(name):
    return name.partition(".")[0] in jl.__all__


def roots():
    """The functions and classes, by name, with the classes that only results have."""
    found = {kind.__name__: kind for kind in _BASES} | dict(_exported())
    return found | {kind.__name__: kind for kind in _returned()}


def public():
    """Those, and their methods and properties. One that is inherited comes once."""
    found = {}
    for name, thing in roots().items():
        found.setdefault(thing, (name, thing))
        for key, member in members(thing) if inspect.isclass(thing) else ():
            found.setdefault(function(member), (f"{name}.{key}", member))
    return dict(found.values())


def help_of(thing):
    return inspect.cleandoc(function(thing).__doc__ or "")


def is_called(thing):
    """Whether users call it, as they do not a property or the class of a result."""
    if inspect.isclass(thing):
        is_result = thing in (*_BASES, jl.CustomDistribution, *_returned())
        return not (is_result or issubclass(thing, Exception | enum.Enum))
    return callable(thing) or isinstance(thing, classmethod)


def arguments(thing):
    given = inspect.signature(function(thing)).parameters.values() if is_called(thing) else ()
    return [each for each in given if each.name not in ("self", "cls") and each.name[0] != "_"]


def section(text, title):
    found = re.search(rf"^{title}:\n((?:    .*\n?|\n)+)", text, re.MULTILINE)
    return found[1] if found else ""


def lacking(thing):
    """The parts that its help should have and has not."""
    text, is_class = help_of(thing), inspect.isclass(thing)
    if not text:
        return ["any text"]
    if issubclass(thing, Exception | enum.Enum) if is_class else not is_called(thing):
        return []
    heads = re.findall(r"^    (\S[^:]*):", section(text, "Args"), re.MULTILINE)
    described = {word.strip(" *") for head in heads for word in head.split(",")}
    parts = [f"`{each.name}`" for each in arguments(thing) if each.name not in described]
    gives_nothing = is_class or function(thing).__annotations__.get("return", "") in (None, "None")
    if not (gives_nothing or section(text, "Returns")):
        parts.append("Returns")
    return parts if ">>>" in text else [*parts, "an example"]


def gaps():
    """By module, the parts that each name lacks."""
    found = defaultdict(dict)
    for name, thing in public().items():
        if parts := lacking(thing):
            found[function(thing).__module__][name] = parts
    return dict(sorted(found.items()))


if __name__ == "__main__":
    for module, names in gaps().items():
        print(module)
        for name, parts in names.items():
            print(f"    {name}: {', '.join(parts)}")
