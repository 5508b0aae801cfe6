"""Reads numbers back from a figure."""

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure


def draw(function, *arguments, **options):
    """The axis on which a function has drawn, laid out as it would be to save it."""
    ax = Figure(figsize=(5, 3.6), layout="constrained").add_subplot()
    assert function(*arguments, ax=ax, **options) is ax.figure
    ax.figure.draw_without_rendering()
    return ax


def xy(line):
    return np.asarray(line.get_xydata()).T


def points(ax, marker="o"):
    return xy(next(line for line in ax.lines if line.get_marker() == marker))


def steps(ax):
    return xy(next(line for line in ax.lines if line.get_drawstyle() == "steps-post"))


def band(ax):
    """The first shaded band's x, lower edge and upper edge."""
    shaded = next(each for each in ax.collections if isinstance(each, PolyCollection))
    outline = shaded.get_paths()[0].vertices
    count = (len(outline) - 3) // 2
    return *outline[1 : count + 1].T, outline[count + 2 : -1, 1][::-1]


def bars(ax):
    """For each set of bars, (bar, end, coordinate)."""
    return [np.array(x.get_segments()) for x in ax.collections if isinstance(x, LineCollection)]


def legend(ax):
    return [text.get_text().replace("\n", " ") for text in ax.get_legend().get_texts()]
