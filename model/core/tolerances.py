"""Every tolerance on which a feasibility check or a proof rests.

A number that only steers a search stays beside that search: a poor choice there costs time, but
cannot make a claim false. The limits for HiGHS and SCIP apply to the equilibrated model.
"""

import numpy as np

EPSILON = float(np.finfo(float).eps)

# Feasibility

TOLERANCE = 1e-6
"""A row may be missed by this share of its continuous terms."""

SIDE_TOLERANCE = 1e-3
"""A row whose terms nearly cancel may be missed by no more than this share of its side."""

OFFSET = 1e3
"""A variable counts in a row's terms with no more than this multiple of its usual size."""

NEGLIGIBLE = 1e-9
"""A value below this share of its usual size counts as zero."""

NEGLIGIBLE_CONSTANT = 1e-11
"""A row without a free variable holds if all its terms are below this value."""

REPAIRED = 1e-3
"""A repaired point misses no row by more than this share of the row's tolerance."""

GRID_ROUNDING = 1e-9
"""A bound or a count within this many steps of a grid point includes that point."""

INFINITE_BOUND = 1e20
"""A bound of this size is no bound. Files from GAMS and AMPL write infinity in this way."""

LARGEST_BIG_M = 1e15
"""The largest M of a disjunct's row, over the row's tolerance. Rounding then equals the latter."""

# Optimality

REL_GAP = 1e-6
"""The default share of the objective by which a bound may fall short and still prove it."""

ROUNDING = 1e-15
"""The rounding error of the objective, as a share of the terms that it adds up."""

ZERO_COST = 1e-8
"""An objective counts as zero below this share of the least that one variable changes it by."""

TOLERANCE_GAIN = 1e-4
"""A point that beats a bound by more than this share of the objective's terms refutes it."""

RISKLESS = 1e-9
"""A risk or a reward below this share of its own scale counts as none."""

STATIONARITY = 1e-7
"""Duals must cancel each entry of the cost's gradient to this share of its terms."""

# Recognising the algebra

SAME_EXPONENT = 1e-15
"""A power and a root undo each other if the product of their exponents is this close to one."""

PROPORTIONAL = 1e-14
"""Two affine functions are multiples of each other if they agree to this share."""

SAME_COEFFICIENT = 1e-12
"""Two coefficients or bounds are equal if they agree to this share."""

SMALLEST_PIVOT = 1e-9
"""A row defines a variable only if its coefficient is at least this share of the largest."""

# Our own bounds

BOUND_PADDING = 1e-12
"""An implied bound is widened by this share of the terms from which it is computed."""

DUAL_ROUNDING = 1e-13
"""A Lagrangian bound of the splitting method is lowered by this share of the terms in it."""

DUAL_NOISE = 1e-9
"""The reduced cost of a variable without a bound counts as zero below this share of its terms."""

FARKAS_MARGIN = 1e-9
"""A ray of multipliers proves infeasibility if it gains this share of the terms in it."""

DEFINITE_MARGIN = 1e-9
"""The least eigenvalue that a unit-diagonal form must keep when a perspective is taken off."""

COUNT_SLACK = 1e-7
"""A row of indicators rules a choice out only if it is missed by more than this."""

# HiGHS and SCIP

HIGHS_SMALLEST = 1e-11
"""HiGHS is set to drop coefficients a tenth of this size, so it is never given a smaller one."""

HIGHS_LARGEST = 1e14
"""HiGHS is never given a larger coefficient."""

HIGHS_INFINITE = 1e19
"""HiGHS and SCIP take ten times this for infinite."""

HIGHS_LP_TOLERANCE = 1e-9
"""The primal and dual feasibility tolerance of an LP."""

HIGHS_MIP_TOLERANCES = (1e-7, 1e-9)
"""The second is tried if the first lets a point pass that rounding then spoils."""

HIGHS_COSTS = (1e-5, 1e7)
"""The costs that HiGHS is given for a MILP. Smaller ones are bounded through their variables."""

HIGHS_RESOLUTION = 1e-7
"""The absolute error of a MILP bound."""

FARTHEST_BOX = 1e9
"""A foreign solver's "infeasible" is not used if a variable must lie further than this from 0."""

WIDEST_ROW = 2e9
"""A foreign solver's claim is not used if two coefficients of a row differ by more than this."""

SCIP_TOLERANCE = 1e-9
"""SCIP's feasibility tolerance. It also drops each coefficient of at most this size."""

SCIP_RESOLUTION = 1e-8
"""The absolute error of SCIP's bound."""

SCIP_HUGE = 1e15
"""SCIP's arithmetic is not trusted on values of this size."""

SCIP_LARGEST_TERM = 1e5
"""SCIP's bound is not used if a nonlinear term is larger at its best point."""

SCIP_FAR = 1e9
"""A best point beyond this value, where there is no bound, suggests an unbounded model."""

SCIP_LARGEST_BOUND = 1e9
"""SCIP is given no larger bound in a nonlinear model, where it would multiply such bounds."""

SCIP_FOLLOWED = 1e3
"""In the search for hidden huge values, a variable without bounds is followed this far."""

SCIP_STEEPEST = 1e8
"""A nonlinear term whose coefficient exceeds the rest of its row by this matters near zero."""

SCIP_POLE = 1e-7
"""A best point this close to a pole voids SCIP's bound."""

BELIEVED = 1e-7
"""A foreign bound is lowered by its absolute error, unless that is below this share of it."""
