"""The tolerances that decide verdicts: a status, a warning, or a number withheld.

Those of a search are in its coordinates, which have no unit, and in log-likelihood. A gain is twice
the rise that Newton's step promises. Constants that only steer an algorithm stay beside it.
"""

# Whether a search has converged

# A last Newton step of this size leaves an error of about its square.
SETTLED_STEP = 1e-6
# Where the curvature is huge the step is as short, but the gain is not small.
SETTLED_GAIN = 1e-4
# Below this curvature a standard error exceeds 10,000, so the data do not bound the coordinate.
LEAST_CURVATURE = 1e-8
# A curvature this far below the entries that it was cancelled from is rounding error.
CANCELLATION = 1e-12
# Beside a level ridge that bends, the slope toward it shows as a curvature along it. A real
# curvature is this many times the slope.
CURVATURE_OVER_SLOPE = 100.0
# A flatter maximum often has a rival, so the other starts are tried too.
DECISIVE_CURVATURE = 1.0
# Widely spread data can put a family's bend in several places, and each makes a sharper peak. So
# the curvature must also pass this times the variance of log time.
DECISIVE_FOR_A_SPREAD = 2.0
# Short of the first failure, a threshold's profile all but never has two peaks.
DECISIVE_FOR_A_THRESHOLD = 0.05
# A cluster that chance made has a flatter maximum than this, and cannot beat one that is sharper.
DECISIVE_FOR_A_MIXTURE = 12.0
# Two searches that end closer than this in value have found one maximum.
DISTINCT_MINIMA = 1e-8
# A search along a ridge stops about this far below its supremum, so no smaller difference counts.
LOGLIK_ERROR = 1e-5

# Whether there is no finite maximum

# Near a maximum the step shrinks with the gain. On a ridge it stays this long for so small a gain.
RIDGE_STEP, RIDGE_GAIN = 0.1, 1e-7
# A walk along a ridge passes this gain on the way to that one. A leap onto a plateau does not.
LATE_GAIN = 1e-6
# A ridge that levels off as a power of the distance takes too long to reach that gain. It is known
# by a step this long, over which the curvature is this slight.
ENDLESS_STEP, ENDLESS_CURVATURE = 30.0, 2e-5
# Some ridges grow too narrow for floats to follow. A search that has climbed this far, in logs, and
# then gains nothing for this many steps has met one, unless it sees a maximum there.
LONG_CLIMB, IDLE_STEPS = 15.0, 12
# Toward a distribution with an edge, the curvature's entries grow as the edge's steepness, and so
# does their relative error. After such a climb, a curvature must pass this times their square.
NARROW_RIDGE = 1e-16
# Rounding a parameter whose log is larger could pass for a gain.
LARGEST_LOG_PARAMETER = 1e6
# A solved power has run off once its log passes the first; by the second, its sums underflow.
LARGEST_LOG_POWER, UNDERFLOWING_LOG_POWER = 550.0, 670.0
# Of log time: a distribution this sharp lies within the eleventh digit of a time.
SHARPEST_LOG_DENSITY = 25.0
# One row whose distribution is narrower than the whole sample's by this much, in logs, is a spike.
SHARPEST_ROW = 12.0
# A parameter is named as running off if it has moved by a factor of 20, which is this in logs.
RUNAWAY_MOVE = 3.0

# Whether a maximum is proper

# In log time. A threshold this near a failure is about to lose the gap to rounding.
AT_A_THRESHOLD = 1e-10
# A component that accounts for fewer distinct failure times is a spike, or is empty. A search
# gives up on one that has fallen below the second number.
FEWEST_IN_A_COMPONENT, COLLAPSED_COMPONENT = 5.0, 2.0
# Failures that share an interval count as one such time, and as more if they are more than this
# many. So a few crowded intervals can show a component, but a handful of units in them cannot.
FAILURES_FOR_A_TIME = 10.0
# Follow-up is too short to show a cure if more of the units that can fail outlive it. Selukar and
# Othus, "RECeUS: ratio estimation of censored uncured subjects", set this limit on a like ratio.
MOST_YET_TO_FAIL = 0.05

# Whether parameters can be told apart

# Exact redundancy leaves a singular value near 1e-15. Flexible families leave about 1e-6.
REDUNDANT = 1e-10
# A target is identified if the confounded parameters' effects on it cancel to this share.
UNMOVED_TARGET = 1e-6
# A column whose spread is this share of its size varies only by rounding.
CONSTANT_COLUMN = 1e-12
# A column is collinear if the others leave this share of it unexplained. R's `lm` uses the same.
COLLINEAR = 1e-7

# Whether a standard error or a fit test holds

# A standard error this far below a target's real change over one standard error is no guide.
NEGLIGIBLE_ERROR = 1e-6
# In one unit's standard errors: how far Bartlett's identities may fail, for Cox and Snell's bias.
IRREGULAR_FAMILY = 1e-3
# Ties of c among n failures add (c^3 - c) / 12n^2 to the Cramer-von Mises statistic, whose 5%
# point is near 0.12 for a fitted family.
HARMFUL_TIES = 0.01
# One or two coincidences in a small sample do not show rounding.
LEAST_TIES = 3
# A fit that is within this many units of the count failed by every inspection is exact.
MATCHED_COUNT = 1e-5
# Intervals show common inspections only if at most this many are empty for each that is not.
MOST_EMPTY_INTERVALS = 0.25
# A level with no failures adds twice its expected failures to a likelihood ratio. From this many
# on, that is what a degree of freedom adds on average.
TELLING_LEVEL = 0.5
# With this many failures in each of three Weibull levels, the chi-squared test of a common shape
# still rejects about 7% of true models at the 5% level.
FEW_FAILURES_IN_A_LEVEL = 10

# Whether a posterior has converged

# The limits of Vehtari and others, "Rank-normalization, folding, and localization".
MOST_R_HAT, LEAST_ESS = 1.01, 400
# In posterior SDs: the error of a mean of that many independent draws.
MOST_RELATIVE_MCSE = 0.05
# A second mode whose log density is this much lower has a negligible share of the mass.
RIVAL_MODE_DEPTH = 9.0
# A mixture's chains must reach each mode that has this share of the greatest one's mass.
LEAST_MODE_MASS = 0.01
# The last atom takes all the weight that an endless stick-breaking sequence would share out.
MOST_LAST_WEIGHT = 0.01

# Whether an expectation is reliable

# Beyond this Pareto index, no practical number of draws gives a mean whose error can be estimated.
HEAVY_TAIL = 0.7
# The lightest nodes stand for the unexplored tail, so they may give only this share of the mean
# deviation.
MOST_FROM_FRINGE = 0.02
# Half of the nodes must give an answer within this many mean deviations.
MOST_NODE_ERROR = 0.1
# An adaptive integral whose error is a larger share of its mean absolute value has not converged.
QUADRATURE_ERROR = 1e-6
# A study's mean is dominated if its largest 1% of terms give over half, or over a fifth from a
# heavy tail. Those of a squared normal give 8%.
DOMINANT_TERMS, DOMINANT_SHARE, DOMINANT_SHARE_IF_HEAVY = 0.01, 0.5, 0.2

# Whether a prior matters

# It gives as much precision as the data do, or moves the answer by half a posterior SD.
MOST_PRIOR_SHARE, MOST_PRIOR_PULL = 0.5, 0.5
# A flat posterior has 10% of its mass within this many SDs of a bound. A normal that is cut off
# one SD from its mode has 9%, and one cut off at two has 3%.
NEAR_A_BOUND, PILED_MASS = 0.35, 0.08

# Whether a test's expected information and duration exist

# Where an integral converges, its two outermost panels and its error give less than this share.
INFORMATION_ERROR = 1e-3
# An eigenvalue of the information's correlations that is within the error of the quadrature.
SINGULAR_INFORMATION = 1e-11
# A chance of running on that falls as t^-(1 + this), or slower, has no mean to speak of.
LEAST_TAIL_DECAY = 1e-6
