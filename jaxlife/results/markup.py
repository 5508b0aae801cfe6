"""Keeps a user's text as text in the formats that results are written in."""

from __future__ import annotations

import re

_LATEX = {
    **{character: rf"\{character}" for character in "&%$#_{}"},
    # After a line break, LaTeX would take these as its arguments.
    **{character: f"{{{character}}}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_GREEK = (
    "alpha beta gamma delta epsilon eta theta kappa lambda mu nu xi rho sigma tau phi psi omega"
)
_SYMBOLS = {name: rf"$\{name}$" for name in _GREEK.split()} | {"lam": r"$\lambda$"}
_HTML = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}


def for_latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in _one_line(text))


def symbol_for_latex(name: str) -> str:
    """A Greek letter's name becomes the letter."""
    return _SYMBOLS.get(name) or for_latex(name)


def for_markdown(text: str) -> str:
    # An underscore within a word is no emphasis.
    escaped = re.sub(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", _one_line(text))
    return "".join(_HTML.get(character, character) for character in escaped)


def for_spreadsheet(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from running a cell as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _one_line(text: str) -> str:
    return " ".join(text.splitlines())
