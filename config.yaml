# Every setting of deckrun, with its default. Weakest first: this file, your own file
# (~/.config/deckrun/config.yaml or --config FILE), $OPTION cards, --set key=value.

# Language
outside_domain: error       # error | zero: a datum outside its domain is 0, such a variable's term is left out
unread: keep                # keep | drop: an element of a variable that no row or objective reads is listed, or does not exist
outside_data: error         # error | hide: a value that is given outside its domain is kept hidden, with one warning
unknown_names: error        # error | unequal: a quoted name that is compared with members, and has been in no set
unused: warn                # warn | ignore: a name that is declared and never used
csv_decimal: auto           # auto | point | comma: the decimal mark of numbers that a table has as text
date_order: auto            # auto | day | month: what stands first in 01/02/2027; year: 20270126 is a date; none: only ISO 8601 gives a time, and members keep their spelling
encoding: auto              # of files that are not Unicode, such as cp1251 or gbk; auto: guessed from the text
data_folders: none          # folders that a deck may read besides its own; not for $OPTION
databases: {}               # a line `NAME: URL` for each database that a deck may read as {NAME#TABLE}; not for $OPTION
database_seconds: 60        # after which the reading of one table from a database is given up; not for $OPTION

# Solver
lp_solver: auto             # auto | glop | highs: who solves an LP from scratch; glop solves the warm steps too
mip_solver: auto            # auto | highs | scip | cp-sat: who solves a problem with discrete variables; auto races CP-SAT against HiGHS
mip_gap: 0                  # relative gap at which such a problem counts as solved; 0 proves the optimum
second_opinion: brief       # off | brief | full: how long the other solver tries to beat an integer optimum
para_gap: 0                 # share of its rise within which a PARA's curve is close enough; 0 goes on to the exact one
discrete_duals: false       # with discrete variables, give the duals of the LP in which those are fixed
give_way: none              # patterns, with commas: a mend changes only constraints with such an identification

# Printout
detail: normal              # summary | brief | normal | full
ranging: false              # compute the ranges of costs and right-hand sides
page_width: 132             # columns of a page, 72 or more
page_length: 60             # lines of a page, 20 or more
block_lines: 40             # at normal detail, a longer block prints only its non-zero or binding lines
pages: 60                   # about the most pages of a printout at normal detail; large blocks are summed up to fit
keep_case: false            # names in tables, CSV and JSON are spelled as declared, not in lower case
timings: false              # print seconds; the printout then differs from run to run
para_samples: 32            # intervals in the grid of a located or sampled PARA, before it is refined

# Limits that stop work and keep what was found (return code 4). A deck can lower these, never raise them.
time_limit: none            # seconds for one solve
node_limit: none            # branch-and-bound nodes for one solve, or conflicts for one turn of CP-SAT
analysis_time_limit: 30     # seconds for the conflict or the ranging of one step
para_time_limit: 3600       # seconds for one PARA
max_para_segments: 20000    # bases visited by one PARA

# Limits that refuse a deck (return code 8). A deck can lower these, never raise them.
max_deck_bytes: 200000000   # size of a deck, a CSV file, an unpacked MPS file or a job's printed text; not for $OPTION
max_nesting: 100            # depth of brackets, with formulas written out
max_formula_size: 100000    # operands that formulas add to one expression when they are written out
max_rows: 20000000          # rows of one problem
max_columns: 20000000       # columns of one problem, and elements that one piece or report covers
max_terms: 100000000        # terms of all sums and rows of one problem
max_work: 5000000000        # operands of large formulas times their points, and 20 for each point that a condition rejects
max_steps: 100000           # cases of one step, or rounds of one loop
max_para_points: 10000      # values of p that one PARA solves one by one
max_diagnostics: 500        # errors, and also warnings, reported for one deck; not for $OPTION

# Queue. A deck cannot set these.
spool: none                 # folder of the queue; none: DECKRUN_SPOOL, or deckrun in your data folder
workers: none               # jobs of a drain, or steps FROM one step, that run side by side, and the cores of a job; none: all that a container's quota allows
job_time_limit: 14400       # seconds after which a queued job is stopped
job_memory_mb: 8192         # resident megabytes at which a queued job is stopped
web_pages: true             # a delivery has report.html, and its folder an index.html
job_attempts: 10            # starts that a job gets when drains or workers die under it
settle_seconds: 3           # for which a night's data file must have stayed the same, to count as whole
trusted_network: false      # a drain may use a Dask scheduler that is neither on loopback nor under TLS
