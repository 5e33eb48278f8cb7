"""The variables of a Program: names, bounds and domains."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from swarmgap.model.core.arrays import Bools, Floats, Ints, Texts
from swarmgap.model.core.tolerances import GRID_ROUNDING, TOLERANCE

ORDINARY_UNITS = 2.0**10
"""A unit within this factor of 1 is not worth changing."""


@dataclass(frozen=True, eq=False)
class Variables:
    """Bounds as they were declared, infinite where there is none.

    A variable with a positive ``step`` takes the values ``origin + step * k`` for whole k, so an
    integer has origin 0 and step 1. One that is listed in ``choices`` takes those sorted values.

    ``unit`` estimates the usual size of a variable's values, and is 1 where the model allows that.
    ``least_size`` is the least size that any number of the model suggests for them.
    """

    names: Texts
    lower: Floats
    upper: Floats
    origin: Floats
    step: Floats
    unit: Floats
    least_size: Floats
    choices: Mapping[int, Floats] = field(default_factory=dict)

    @staticmethod
    def integers(lower: Floats, upper: Floats) -> Variables:
        """Variables of our own making, which no report names."""
        names = np.full(len(lower), "auxiliary", object)
        return Variables(names, lower, upper, np.zeros(len(lower)), *np.ones((3, len(lower))))

    def __add__(self, other: Variables) -> Variables:
        return Variables(
            np.r_[self.names, other.names],
            np.r_[self.lower, other.lower],
            np.r_[self.upper, other.upper],
            np.r_[self.origin, other.origin],
            np.r_[self.step, other.step],
            np.r_[self.unit, other.unit],
            np.r_[self.least_size, other.least_size],
            {**self.choices, **{len(self) + k: values for k, values in other.choices.items()}},
        )

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, columns: Ints) -> Variables:
        listed = np.flatnonzero(np.isin(columns, list(self.choices)))
        return Variables(
            self.names[columns],
            self.lower[columns],
            self.upper[columns],
            self.origin[columns],
            self.step[columns],
            self.unit[columns],
            self.least_size[columns],
            {int(new): self.choices[columns[new]] for new in listed},
        )

    @cached_property
    def discrete(self) -> Bools:
        discrete = self.step > 0
        discrete[list(self.choices)] = True
        return discrete

    @cached_property
    def integer(self) -> Bools:
        """A mask of the variables whose domain is the integers between their bounds."""
        integer: Bools = (self.step == 1) & (self.origin == 0)
        return integer

    @cached_property
    def binary(self) -> Bools:
        lower, upper = self.attainable
        return self.integer & (lower >= 0) & (upper <= 1)

    @property
    def odd_units(self) -> Floats:
        """The unit of each variable that is far from 1, and 1 for the others."""
        return np.where(np.abs(np.log(self.unit)) > np.log(ORDINARY_UNITS), self.unit, 1.0)

    @property
    def tolerance(self) -> Floats:
        """The distance by which a value may be moved onto its bounds or domain before a check."""
        return TOLERANCE * np.where(self.step > 0, self.step, self.odd_units)

    @cached_property
    def attainable(self) -> tuple[Floats, Floats]:
        """The declared bounds, moved in to the nearest values of each domain."""
        return self.rounded_inwards(self.lower, self.upper)

    def rounded_inwards(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        lower, upper = lower.copy(), upper.copy()
        stepped = self.step > 0
        origin, step = self.origin[stepped], self.step[stepped]
        lower[stepped] = origin + step * np.ceil((lower[stepped] - origin) / step - GRID_ROUNDING)
        upper[stepped] = origin + step * np.floor((upper[stepped] - origin) / step + GRID_ROUNDING)
        return lower, upper

    def snapped(self, points: Floats) -> Floats:
        """The points, one a row, with each discrete variable at the nearest value of its domain."""
        step = np.where(self.step > 0, self.step, 1.0)
        on_grid = self.origin + step * np.round((points - self.origin) / step)
        snapped = np.where(self.step > 0, on_grid, points)
        for column, values in self.choices.items():
            nearest = np.searchsorted((values[:-1] + values[1:]) / 2, points[..., column])
            snapped[..., column] = values[nearest]
        return snapped

    def relaxed(self) -> Variables:
        """The same variables, all continuous."""
        return replace(self, origin=np.zeros(len(self)), step=np.zeros(len(self)), choices={})
