"""The result of `compare_groups`."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from jaxlife.classical.engineering.answer import Answer

if TYPE_CHECKING:
    from jaxlife.results.table import Table


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class GroupComparison(Answer):
    """Tests of whether groups differ. A small p-value says that they do.

    Attributes:
        statistic, df, pvalue: by test: "overall", "shape", "scale" and "log_rank", if it applies.
        chi_squared_pvalue: the p-values that other programs give. They are `pvalue`, unless the
            `method` is "bootstrap".
        method: "chi_squared" or "bootstrap".
        level: the confidence of `differ` and `verdict`.

    Example:
        >>> import jaxlife as jl
        >>> lots = {"old": [9, 17, 6, 12], "new": [14, 30, 22, 41]}
        >>> found = jl.compare_groups("exponential", lots, method="chi_squared")
        >>> print(round(found.pvalue["overall"], 3), found.differ)
        0.216 False
    """

    statistic: dict[str, float]
    df: dict[str, int]
    pvalue: dict[str, float]
    chi_squared_pvalue: dict[str, float]
    method: str
    level: float
    _name: str
    _labels: tuple[Hashable, ...]
    _columns: Mapping[str, np.ndarray]
    _notes: tuple[str, ...]
    _left_out: int = 0

    @property
    def differ(self) -> bool:
        """Whether the overall test finds a difference.

        The log-rank test stands in if that one is NaN, and joins it if that leaves out a group.
        """
        return bool(self._leading < 1 - self.level)

    @property
    def verdict(self) -> str:
        """The finding, in words."""
        groups, p, small = f"{len(self._labels):,} groups", self.pvalue, 1 - self.level
        if np.isnan(self._leading):
            return f"There are too few failures to compare the {groups}."
        if not self.differ and self._left_out and np.isnan(p.get("log_rank", np.nan)):
            groups = f"{len(self._labels) - self._left_out:,} groups that could be fitted"
        if not self.differ:
            return f"The data do not show that the {groups} differ ({_in_words(self._leading)})."
        words = f"The {groups} differ ({_in_words(self._leading)})."
        if p.get("shape", 1) < small:
            return f"{words} Their shapes differ ({_in_words(p['shape'])})."
        if p.get("scale", 1) < small:
            shapes = ", and one shape will do" if p["shape"] >= small else ""
            return f"{words} Their scales differ ({_in_words(p['scale'])}){shapes}."
        return words

    def to_frame(self) -> Table:
        """The tests as a table.

        Returns:
            A DataFrame with a row for each `test`, and its `df`, `statistic` and `pvalue`.

        Example:
            >>> import jaxlife as jl
            >>> lots = {"old": [9, 17, 6, 12], "new": [14, 30, 22, 41]}
            >>> found = jl.compare_groups("exponential", lots, method="chi_squared")
            >>> found.to_frame().df.to_dict()
            {'overall': 1, 'log_rank': 1}
        """
        from jaxlife.results import table

        names = [
            "df",
            "statistic",
            "pvalue",
            *["chi_squared_pvalue"] * (self.method == "bootstrap"),
        ]
        columns = {name: np.array([*getattr(self, name).values()]) for name in names}
        title = f"Whether {len(self._labels):,} groups differ, under {self._name}"
        return table.build(title, {"test": list(self.df)}, columns, [self.verdict, *self._notes])

    def by_group(self) -> Table:
        """The groups as a table.

        Returns:
            A DataFrame with each group's `units`, `failures` and own estimates. `expected_failures`
            is the log-rank test's number, if the groups were all alike. A column such as
            `scale_at_common_shape` has estimates that even one failure gives.

        Example:
            >>> import jaxlife as jl
            >>> lots = {"old": [9, 17, 6, 12], "new": [14, 30, 22, 41]}
            >>> found = jl.compare_groups("exponential", lots, method="chi_squared")
            >>> found.by_group()["scale"].round(2).to_dict()
            {'old': 11.0, 'new': 26.75}
        """
        from jaxlife.results import table

        notes = ["An estimate is NaN where a group has too few failures."]
        notes *= any(np.isnan(column).any() for column in self._columns.values())
        return table.build(f"{self._name} by group", {"group": self._labels}, self._columns, notes)

    def _in_words(self) -> Table:
        table = super()._in_words()
        table.index = table.index.str.replace("_", "-")
        table.columns = table.columns.str.replace("pvalue", "p-value").str.replace("chi ", "chi-")
        return table

    @property
    def _leading(self) -> float:
        overall, ranked = self.pvalue["overall"], self.pvalue.get("log_rank", np.nan)
        if np.isnan(overall):
            return ranked
        if self._left_out and not np.isnan(ranked):
            # By Bonferroni's rule, since either may find the difference.
            return min(2 * overall, 2 * ranked, 1.0)
        return overall


def leading_pvalue(tested: GroupComparison) -> float:
    """That on which `differ` rests."""
    return tested._leading


def _in_words(pvalue: float) -> str:
    return "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.2g}"
