"""Defines every tolerance and size threshold of the solver, with its reason.

A *relative* tolerance is a share of the sum of the magnitudes of the terms in the one row or column that it judges.
An *absolute* one is in the units that scaling has chosen for that row or column. Sizes count non-zeros unless their
name says otherwise. `benchmarks/run.py --cold` compares the algorithms between which they choose.
"""

# ---- The check ----

# What a sum of doubles keeps, relatively, when its terms cancel.
ROUNDING_NOISE = 2e-14
# An objective is 0 only within this share of its terms, since whatever more they leave is printed.
OBJECTIVE_NOISE = 2e-15
# A violation that is only a few times that noise is not worth grading.
UNGRADED_VIOLATION = 1e-13
# Within these an answer is accepted at once: a well-conditioned basis reaches them.
EXACT_RELATIVE, EXACT_ABSOLUTE = 1e-12, 1e-9
# Within these it is accepted once refinement cannot improve it. They are about what the solvers promise.
TOLERABLE_RELATIVE, TOLERABLE_ABSOLUTE = 1e-9, 1e-6
# A plan that is merely tolerable misses no limit by more than this, however large its amounts: a tenth of a cent.
LARGEST_TOLERABLE_MISS = 1e-3
# A row whose limit is below this gets a smaller absolute tolerance, by at most this factor, or the limit would drown.
SMALL_LIMIT = 1e-3
# A value below TINY_VALUE that is a NEGLIGIBLE_TERM of its rows is rounding, and is printed as 0.
TINY_VALUE, NEGLIGIBLE_TERM = 1e-9, 1e-12
# Taking a stray dual away may leave another without its balance, so that is tried so many times.
MOST_ROUNDS_OF_STRAY_DUALS = 3
# The solvers take a value within SOLVERS_INTEGRALITY of a whole number for whole. Unscaling may add a little.
SOLVERS_INTEGRALITY, INTEGRALITY = 1e-6, 1e-5
# How far an integer optimum may lie from the bound that proves it: ten times what the solvers' tolerances allow,
# as a share of the least cost, of the objective's terms, and of the objective with its constant.
BOUND_ABSOLUTE, BOUND_RELATIVE, BOUND_OF_THE_TOTAL = 1e-5, 1e-6, 1e-11
# With continuous variables, one solution counts as better than another only by more than this share of its objective.
BETTER_OBJECTIVE = 1e-9
# The weighted rows of a Farkas certificate cancel in a column, and a ray keeps to a row, to within this share.
CERTIFICATE_RELATIVE = 1e-9
# A weight of a certificate, or a rate of a ray, below this share of the largest is a solver's rounding.
CERTIFICATE_NOISE = 1e-11
# The contradiction of a certificate must exceed this share of its terms, or it may be their rounding.
LEAST_CONTRADICTION = 1e-13
# It takes a contradiction this large to overrule a solver that has found an optimum.
CLEAR_CONTRADICTION = 1e-9

# ---- The solvers' documented ranges ----

# HiGHS drops entries up to small_matrix_value, and refuses those from large_matrix_value on.
HIGHS_LEAST_ENTRY, LARGEST_ENTRY = 1e-12, 1e15
# SCIP drops entries up to numerics/epsilon, and so does the search of HiGHS.
MIP_LEAST_ENTRY = 1e-9
# The presolve of HiGHS's search divides a row by one of its entries, and crashes if another passes LARGEST_ENTRY.
MIP_WIDEST_ROW = 1e14
# HiGHS and SCIP take limits and costs from here on for infinite.
INFINITE_FOR_THE_SOLVERS = 1e20
# From numerics/hugeval on SCIP cannot add a limit to others, and both searches may call a problem infeasible.
MIP_HUGE_LIMIT = 1e15
# GLOP's drop_magnitude and max_valid_magnitude.
GLOP_LEAST_ENTRY, GLOP_LARGEST_NUMBER = 1e-30, 1e30
# The feasibility tolerances of a second attempt. HiGHS and SCIP take no smaller ones.
GLOP_TIGHT, HIGHS_TIGHT, SCIP_TIGHT = 1e-11, 1e-10, 1e-9
# Below this size a solve ends before anyone reaches for Ctrl-C, so it is spared a thread.
GLOP_BRIEF_SOLVE = 5_000
# From this size on, the memory that a solve frees is worth a system call to have for those in other threads.
FEWEST_TO_RELEASE_MEMORY = 500_000

# ---- Scaling; single numbers are exponents of 2 ----

# A problem whose numbers lie within these keeps the user's units, or those of the step before.
COMFORTABLE_ENTRIES = (2.0**-10, 2.0**14)
COMFORTABLE_COSTS = (2.0**-12, 2.0**24)
COMFORTABLE_LIMITS = (2.0**-10, 2.0**50)
# Rows are scaled to keep their entries within these, well inside the solvers' ranges.
LEAST_SCALED_ENTRY, LARGEST_SCALED_ENTRY = -24, 45
# No limit is scaled past what GLOP takes, and no cost past what all solvers take.
LARGEST_SCALED_LIMIT, LARGEST_SCALED_COST = 80, 66
# Large values do little harm, so limits and costs are scaled down only as far as these.
HUGE_LIMITS, HUGE_COSTS = 20, 12
# No factor passes this, so that none overflows.
LARGEST_FACTOR = 900
# Factors are rounded to powers of two, so a few rounds of conjugate gradients are enough.
MOST_SCALING_ROUNDS = 30
# From this size on, SciPy's quicker products in those rounds pay for its import.
FEWEST_TO_SCALE_WITH_SCIPY = 1_000_000
# From this size on a solver is given the user's units, on which its own scaling and pricing are tuned.
FEWEST_FOR_USERS_UNITS = 1_000

# ---- Linearisation ----

# A big M of so many times the problem's usual limits is loose: a solver's tolerance on it would outweigh those limits.
# A small problem can afford to branch instead long before that.
LOOSE_CONSTANT, LOOSE_CONSTANT_IF_SMALL = 1e6, 1e4
# Where a bound is missing, a first solution is sought within this share of the loosest big M that would be used.
BOX_SHARE = 0.1
# The cutoff that such a solution gives is eased by this share of its terms, so that no bound from it is just tight.
CUTOFF_SLACK = 0.01

# ---- Translation ----

# Variables are counted from their bounds where their terms reach this amount, and so many times the rest of a limit.
LARGE_AMOUNT, LARGE_AMOUNT_IN_RESTS = 1e5, 1e3
# From here on an amount leaves a double too few digits for the solvers' tolerances.
HUGE_AMOUNT = 1e8
# Up to this size, propagation takes less time than solving an LP.
SMALL_FOR_PROPAGATION = 2_000

# ---- Singleton rows and presolve ----

# Bounds that cross by no more than this meet: x >= 0.1 * 3 and x <= 0.3 leave one value. A wider crossing passes
# LEAST_CONTRADICTION.
MEETING_RELATIVE, MEETING_ABSOLUTE = 4e-13, 1e-13
# A row without entries may miss its limit by this much, since the terms that it had may have cancelled.
EMPTY_ROW_ABSOLUTE = 1e-11
# What is left of a row's terms when they cancel, after several passes have added to them.
PRESOLVE_NOISE = 1e-13
# A rule that would cut solutions off if it were wrong asks for equality to within the last bits.
PRESOLVE_EQUALITY = 1e-15
# Rows whose hashes agree to this share are compared entry by entry.
SAME_HASH = 1e-12
# A column is substituted only through an entry of at least this share of its row's largest, for stability.
LEAST_SUBSTITUTION_PIVOT = 1e-3
# Below this many non-zeros and columns a solver is quicker by itself.
FEWEST_TO_PRESOLVE = 50_000
# So it is unless this share of the rows and columns can be seen at a glance to be fixed, idle or defined.
LEAST_SHARE_TO_PRESOLVE = 0.1
# Presolve ends when a round of all rules removes less than this share, and after so many rounds.
LEAST_PRESOLVE_GAIN, MOST_PRESOLVE_ROUNDS = 0.01, 40
# Each equality in a row that a moving entry leads through takes a pass over the matrix, so the search ends here.
MOST_LEVELS_OF_DEFINITIONS = 400
# A solution keeps to a limit that presolve has relaxed if it passes that by no more than this share of its terms.
RELAXED_RELATIVE = 1e-11

# ---- Our own simplex ----

# A smaller pivot would make the next basis nearly singular.
LEAST_PIVOT = 1e-9
# The pivot from its row and that from its column must agree to this share, or the factors have gone bad.
PIVOTS_AGREE = 1e-7
# An entry of a tableau's line below this share of the line's largest is rounding.
TABLEAU_NOISE = 1e-14
# A basic variable is infeasible only by more than its own rounding and this.
LEAST_INFEASIBILITY = 1e-14
# A price has the wrong sign only by more than its own rounding and this share of the least cost. Refinement leaves the
# rounding of rounding where a price is 0, and no estimate of that price's own error sees it.
LEAST_GAIN = 1e-17
# A number below this share of its estimated rounding error is 0.
ZERO_WITHIN_ERROR = 0.1
# The rounding error that is assumed in the values and prices of an earlier solve, which came without an estimate.
ASSUMED_RELATIVE_ERROR, ASSUMED_ABSOLUTE_ERROR = 1e-13, 1e-11
# A row that a change of limits leaves off by less than this share is not corrected, so that the change stays sparse.
UNCORRECTED_RESIDUAL = 1e-15
# Iterative refinement that has not settled after so many corrections never will. It settles at the least double too.
MOST_CORRECTIONS, SETTLED_ABSOLUTE = 8, 1e-30
# After so many updates, solving through them takes longer than a new factorisation.
MOST_UPDATES = 50
# Up to so many changed columns are replaced in the factors, each if its pivot is at least this; more are not worth it.
MOST_COLUMNS_TO_REPLACE, LEAST_REPLACEMENT_PIVOT = 10, 0.01
# Up to this many rows, a dense inverse is quicker than a call of HiGHS.
LARGEST_DENSE_KERNEL = 80
# From this size on, SciPy's products save more than its import takes.
FEWEST_FOR_SCIPY = 200_000

# ---- Warm and cold starts ----

# On a large problem a call of a solver costs as much as this many of our own pivots, even where it takes none.
PIVOTS_FOR_A_CHANGE = 40
# Below this size GLOP is quicker than our pivots, once it is loaded. Loading it costs as much as so many steps of ours.
SMALL_FOR_OWN_PIVOTS, PIVOTS_FOR_A_SMALL_CHANGE, SMALL_STEPS_BEFORE_GLOP = 10_000, 10, 50
# An answer that needs more pivots than this to pass the check is better solved again.
PIVOTS_TO_REFINE = 300
# A limit of so many times the usual ones stands for none, and a solution at it has lost that many digits.
LOOSE_LIMIT = 1e5
# From so many rows on, HiGHS goes on from a basis several times as fast as GLOP.
ROWS_FOR_WARM_HIGHS = 20_000
# Without presolve an iteration costs several times as much, so a warm start gets this share of the cold iterations.
WARM_SHARE_OF_COLD, LEAST_WARM_BUDGET = 0.25, 500
# After a change of costs the primal simplex gets this share before the dual takes over, since its pivots are dearer.
PRIMAL_SHARE_OF_COLD = 0.05
# Where no cold solve has shown how many pivots it takes, about so many for each row are assumed.
COLD_PIVOTS_FOR_A_ROW = 0.5
# With more rows violated than this, and more basic columns mispriced, each by this share, the simplex needs a first
# phase. On a problem of that many rows this costs more than a cold start.
MOST_MISFITS, MISFIT_RELATIVE = 100, 1e-7
# Below these sizes GLOP's presolve does not pay, and any algorithm is quick enough to need no budget.
FEWEST_FOR_GLOP_PRESOLVE, FEWEST_FOR_BUDGETS = 5_000, 20_000
# With so many entries in a column on average each pivot is dear, which GLOP bears best, from this size on.
LONG_COLUMN, FEWEST_FOR_LONG_COLUMNS = 30, 500_000
# With so many columns to a row the primal simplex wins, from a size that is worth loading GLOP.
COLUMNS_FOR_PRIMAL, FEWEST_FOR_PRIMAL = 10, 200_000
# About what the interior-point method takes for each non-zero, in GLOP's deterministic time.
EFFORT_FOR_A_NONZERO = 4e-6
# A dual simplex that needs more than a pivot for each row, and these, is mostly beaten by the interior-point method.
SPARE_PIVOTS = 1_000
# That method's work grows with the columns, so a wide problem gets a spare pivot for so many of them instead.
COLUMNS_FOR_A_SPARE_PIVOT = 5
# From so many rows on that method takes minutes, so the simplex gets twice the budget.
ROWS_FOR_PATIENCE = 20_000
# Sifting pays with so many columns in all and for each row. It starts with a few for each row, and adds as many.
COLUMNS_TO_SIFT, COLUMNS_FOR_A_SIFTED_ROW, SIFTED_FOR_A_ROW, MOST_SIFTING_ROUNDS = 20_000, 50, 8, 30

# ---- Benders decomposition ----

# A column with so many entries is a capacity. The rounds grow with their number, so there may be only a few.
DENSE_COLUMN, MOST_CAPACITIES, SHARE_OF_CAPACITIES = 100, 120, 0.05
# With fewer rows, or with capacities in a smaller share of them, the simplex's pivots are cheap enough.
FEWEST_ROWS_TO_DECOMPOSE, SHARE_OF_ROWS_WITH_CAPACITIES = 10_000, 0.25
# Each block has a solver and a cut in each round, so small ones are put together.
MOST_BLOCKS = 8
# The first capacities come from so many stretches, which have this share of the rows that link columns, or so many.
SAMPLED_STRETCHES, SAMPLED_SHARE, FEWEST_SAMPLED_ROWS = 16, 0.05, 1_200
# A row gives way at so many times the largest cost, which is about the most that a capacity lets its dual be.
PENALTY_IN_COSTS = 2.0
# If rows give way by more than this share of the largest value at the end, the penalty rises so much, so often.
NEGLIGIBLE_SHORTFALL, RISE_OF_THE_PENALTY, MOST_PENALTIES = 1e-3, 100, 2
# The box begins at this share of each capacity's size, and doubles where a gaining step takes this share of it.
FIRST_RADIUS, STEP_THAT_WIDENS = 0.2, 0.85
# The size of a capacity near 0 is this share of what the mean investment buys, up to so many times the largest.
SHARE_OF_AN_INVESTMENT, WIDEST_RATIO_OF_CAPACITIES = 0.3, 1e3
# A box that has no feasible or no better point is widened so often in a round.
MOST_WIDENINGS = 6
# Newton's method goes this share of the way to a boundary, and ends when no slack changes by more than that share.
MOST_NEWTON_STEPS, STEP_TO_THE_BOUNDARY, CENTRED = 100, 0.8, 0.1
# The capacities keep to their own rows to within the solver's tolerance.
MASTER_FEASIBILITY = 1e-6
# At this gap the simplex is quicker than more rounds. When the budget runs out, it still takes over at the second.
BENDERS_GAP, GAP_WORTH_FINISHING = 2e-5, 1e-3
# The budgets, at about three times what sizing problems take: of rounds, of their pivots, and of those that finish.
BENDERS_ROUNDS, ROUNDS_FOR_A_CAPACITY, BENDERS_PIVOTS_FOR_A_ROW, FINISHING_PIVOTS_FOR_A_ROW = 80, 8, 5, 0.05
# A single solve of a block that takes more pivots than this has stalled.
PIVOTS_FOR_A_ROW_OF_A_BLOCK = 4
# A block's costs are scaled down to this, since the rounding of larger ones passes the dual tolerance and stalls it.
LARGEST_COST_IN_A_BLOCK = 1e7
# From the last basis of such a problem, so many of its dear pivots take about half as long as decomposing it again.
PIVOTS_BEFORE_DECOMPOSING = 300

# ---- Integer problems ----

# A brief second opinion gets these iterations and this share of the first solver's, or from HiGHS these nodes.
OPINION_ITERATIONS, OPINION_SHARE, OPINION_NODES = 1_000, 0.25, 200
# To confirm that there is no solution the other solver gets these nodes, and so many for each of the first solver's.
NODES_TO_CONFIRM, NODES_TO_CONFIRM_FOR_A_NODE = 20_000, 100
# Where branching may never end, each solver first gets so many nodes to see through the problem in its own way.
TRIAL_NODES = 500
# Costs this far above all others are penalties, and are lowered to so many times the others.
GAP_BELOW_A_PENALTY, PENALTY_THAT_IS_ENOUGH = 1e7, 1e5
# The divisibility test looks at so many rows, at ratios up to this denominator, and at multiples up to this size.
MOST_ROWS_TO_DIVIDE, LARGEST_DENOMINATOR, LARGEST_MULTIPLE = 2_000, 10**6, 1e9
# Beside a limit this large, a double has no digits left for the solvers' tolerances.
MIP_LOOSE_LIMIT = 1e9
# Up to this size, a node of our own branching takes a few thousandths of a second.
SMALL_FOR_BRANCHING = 2_000
# So many plans that miss a limit within the solvers' tolerances are cut off, before those tolerances are tightened.
MOST_EXCLUSIONS = 20
# A discrete value further than this from a whole number is no rounding, and the solver may have gained by it.
TELLING_FRACTION = 1e-9
# A plan that holds, but costs more than a solver said, gives a weaker cut, and counts as so many of those.
EXCLUSIONS_FOR_A_DEARER_PLAN = 5
# Such a cut needs the distance of a whole number from its bound as a big M, which must stay below this.
WIDEST_EXCLUSION = 1e5
# Where the solvers have proved nothing, that branching gets so many nodes for each variable, and at most these.
NODES_FOR_A_VARIABLE, MOST_BRANCHING_NODES = 64, 1_000

# ---- CP-SAT and the race; a unit of work takes about a second ----

# A number within rounding of a fraction is that fraction only up to this numerator, or any number would be one.
LARGEST_NUMERATOR = 1e12
# Below this every sum of whole numbers is exact in a double, and far from overflowing CP-SAT's 64 bits.
LARGEST_EXACT_SUM = 2.0**53
# Each pass of a proof of implied integrality reads the matrix once, so it ends after so many.
MOST_PASSES_FOR_INTEGRALITY = 100
# A bound beyond this counts as missing. A box takes its place: so many times the other limits, or this size.
LARGEST_DOMAIN, BOX_FOR_A_LIMIT, LEAST_BOX = 1e9, 100.0, 1e4
# The work of HiGHS's search: for each entry in its presolve and in a round of cuts at the root, and for a simplex
# iteration by itself and for each column. These fit its times on MIPLIB 3 to within a factor of 1.5 on average.
WORK_TO_PRESOLVE_AN_ENTRY, WORK_TO_CUT_AN_ENTRY = 1.6e-5, 2.1e-6
WORK_FOR_A_PIVOT, WORK_TO_PRICE_A_COLUMN = 5.5e-5, 2.3e-8
# The same for a unit of CP-SAT's deterministic time. Its presolve takes as much for an entry as that of HiGHS.
WORK_FOR_CP_SAT_TIME = 1.5
# That time hardly moves while a value creeps through a wide domain, so it also allows only so many of these.
CONFLICTS_FOR_CP_SAT_TIME, SOLUTIONS_FOR_CP_SAT_TIME = 100_000, 20_000
# CP-SAT's first turn gets this deterministic time, and more for each entry. The second gets so many times as much.
FIRST_TURN, FIRST_TURN_FOR_AN_ENTRY, SECOND_TURN_IN_FIRST_TURNS = 0.025, 3e-7, 6
# HiGHS has this head start, which is about what loading CP-SAT takes. Where no second opinion is wanted, a search that
# takes less than the second is spared that.
HEAD_START, WORK_BEFORE_A_RACE = 0.1, 0.05
# No turn is due before this, so that on an easy problem HiGHS ends and the first turn confirms its optimum.
WORK_OF_AN_EASY_PROBLEM = 0.35
# Each unit that a bound creeps takes CP-SAT some 40 bytes. Domains that are wider in all get only the brief turns.
WIDE_DOMAINS, TURNS_IN_WIDE_DOMAINS = 2e7, 2
# Each turn is as long as all before it together, so more at once would only take memory.
MOST_TURNS_AT_ONCE = 6
# From this work on, HiGHS runs all of its heuristics and may restart.
WORK_OF_A_LONG_SEARCH = 3.0
# With no more than this share of continuous variables, a short search keeps restarts and the reduced-cost heuristic.
FEW_CONTINUOUS = 0.1
# With fewer entries than this, repeating the root takes a few hundredths of a second, so any search keeps them.
FEWEST_FOR_A_DEAR_RESTART = 500
