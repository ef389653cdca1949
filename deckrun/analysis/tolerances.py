"""Every tolerance and size threshold of the analyses, with its reason. Those of the check are the solver's."""

# ---- Ranging ----

# The end of a range below this share of the present value is 0 but for rounding.
RANGE_NOISE = 1e-13
# The limit at which a term leaves its piece is sought up to so many times the present one, and in so many steps.
FARTHEST_BREAK, MOST_STEPS_TO_A_BREAK = 1e12, 100

# ---- Conflicts, mends and rays ----

# The share of analysis_time_limit that the conflict may take; the rest is for the mend.
CONFLICT_SHARE_OF_TIME = 0.6
# Up to so many rows are filtered one by one. With more, the deletion filter drops them in batches.
FEW_ROWS = 40
# Beyond so many rows a conflict whose rows are independent is not filtered for rows that bounds make needless.
MANY_ROWS = 400
# A certificate's weight below this share of the largest may be rounding, and its row needless.
LEAST_WEIGHT = 1e-8
# Rows of unit length are independent if the LU of their Gram matrix has no smaller pivot.
LEAST_INDEPENDENT_PIVOT = 1e-9
# A Gram matrix with more entries than this takes longer than the filter.
MOST_GRAM_ENTRIES = 2e7
# Of equally small changes, one that leaves rows such as x >= 0 alone is the more likely to make sense.
SINGLETON_SURCHARGE = 1e-6
# A row would pay to give way if its dual passes its price by more than this.
PAYING_DUAL = 1e-9
# From so many rows on, only those of conflicts give way at first; after so many conflicts all do.
FEWEST_ROWS_TO_CHOOSE, MOST_CONFLICTS = 2_000, 8
# The rounding of a mended limit, as a share of the old limit and the change.
MEND_NOISE = 2e-15
# A mended limit is rounded to its printed digits if that alters the change by no more than this share.
MEND_ROUNDING = 1e-7
# Moving along a ray costs this share of what it gains, so that idle variables stay where they are.
RAY_TOLL = 1e-3
# So many times as far out as its start, a ray has passed the last break of every term.
FAR_ALONG_A_RAY = 1e9
# A rate below this share of the largest is not listed.
RAY_NOISE = 1e-12

# ---- Spreading the points of a trace ----

# A stop leaves a trace so many seconds more for the ends of its range, and a time limit as long as so many solves took.
SECONDS_FOR_THE_ENDS, SOLVES_FOR_THE_ENDS = 10.0, 2.0
# Before a walk the band is narrowed to this share of the rise, which takes about seven points.
BAND_BEFORE_A_WALK = 0.01
# Where a point still takes more than so many pivots the walk will be long, so the band is narrowed to this share.
PIVOTS_OF_A_LONG_STEP, BAND_BEFORE_A_LONG_WALK = 150, 1e-5
# Tangents that lie within this share of their rounding of the chord leave no band.
HEIGHT_WITHIN_NOISE = 0.01
# Without a band, the range is halved so many times before a walk, and further only where the steps are long.
HALVINGS_BEFORE_A_WALK = 2
# From one spread point to another, more pivots than this are left to a solver.
PIVOTS_BETWEEN_POINTS = 10
# An exception that lies off the curve gets a solved point this share of the range to each side, which the band joins.
BESIDE_AN_EXCEPTION = 1e-9
# Below so many non-zeros after presolve an LP's solve is mostly Python, which runs on one core.
FEWEST_FOR_THREADS = 10_000
# The points of a sample keep what a warm start needs until their problems have so many non-zeros together.
MOST_NONZEROS_OF_STARTS = 10_000_000

# ---- Exact traces ----

# Two p are the same within this share of p, or of the range where that is smaller than 1.
EXACT_RESOLUTION = 1e-12
# The first probe lies this share of the range past what is covered, and each further one so many times as far.
FIRST_PROBE, PROBE_GROWTH = 3e-7, 30
# A gap of up to so many resolutions, in which no basis holds, is given to its neighbour.
WIDEST_GAP = 1e3
# A margin fails only below so many times its rounding error, and this much more.
MARGIN_ERRORS, MARGIN_ABSOLUTE = 10, 1e-13
# The rounding of a coefficient of the objective, as a share of its terms and of its constant.
POLYNOMIAL_RELATIVE, POLYNOMIAL_OF_THE_CONSTANT = 1e-12, 1e-14
# A coefficient within this share of that rounding is 0.
ZERO_WITHIN_NOISE = 0.05
# The objective at a segment's end must meet the polynomial within so many roundings and this share of its terms.
POLYNOMIAL_ERRORS, OBJECTIVE_RELATIVE, OBJECTIVE_ABSOLUTE = 1e3, 1e-9, 1e-12
# An end of the feasible or bounded interval this near to an end of the range is that end.
SAME_END = 1e-13
# On the very edge of the bounded interval rounding may tip a problem over, so it is solved this share further in.
JUST_INSIDE = 1e-9
# The optimum at an exceptional p is the trace's own if they agree to this share.
SAME_OPTIMUM = 1e-10
# Up to so many columns each segment has both its ends worked out, and so names fewer exchanges.
FEW_COLUMNS = 1_000
# From one probe to the next, more pivots than this are left to a solver.
PIVOTS_ALONG_A_TRACE = 150

# ---- Located traces ----

# Ends are located to this share of a range of up to 1, or to the precision of p.
LOCATED_RESOLUTION, PRECISION_OF_P = 1e-8, 1e-13
# Within so many resolutions of a point a stretch counts as that point.
NEARBY = 1e3
# Margins found with the factors of a matrix nearby are trusted only to so many times their rounding error.
NEARBY_MARGIN_ERRORS = 100
# Two bases have the same objective if it agrees to this share of its terms.
SAME_OBJECTIVE = 1e-12
# A root is found to this share of the resolution, so that the solution there still passes the check.
ROOT_PRECISION = 1e-7

# ---- Stored traces ----

# A number that has changed by less than this share is not stored again.
UNCHANGED = 1e-13
# A number that keeps to its stored line within this share is not stored again.
ON_ITS_LINE = 1e-11
# A stored line, or a polynomial, whose terms cancel to within these shares gives 0.
LINE_NOISE, POLYNOMIAL_NOISE = 1e-12, 1e-14
# A polynomial whose terms are more than so many times its value has lost digits that its segment's ends still have.
MOST_CANCELLATION = 1e3
# A conflict is sought at these shares into an infeasible segment: near enough to its end to show what ends there.
STEPS_INSIDE = (1e-4, 1e-2, 0.5)
