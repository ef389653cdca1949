"""`compare`, for two jobs and for two steps of one."""

from processes import drain

DECK = """OPEN {{t}} index i; real need[i] (1 <= i <= 30) default 0, price;
continuous Cost[i] (1 <= i <= 30) >= price * need[i], Make[i] (1 <= i <= 30) >= need[i];
MINIMIZE: S(i, 1, 30, Cost[i] + Make[i])
INIT {{base}} price FROM {{{0}price.csv}} need FROM {{need.csv}}
POST {{dry}} need := need[i] + i;  POST {{dear}} price 2000 CLOSE"""


def test_steps_of_one_job_with_each_variable_ranked_by_itself(cli, write):
    write("price\n1000\n", "price.csv"), write("i,need\n1,5\n", "need.csv")
    cli("submit", write(DECK.format("")))
    drain()
    out = cli("compare", 1, "--steps", "base", "dear", "--lines", 4).out
    names = [line.split()[0] for line in out.splitlines() if line.startswith("    ")]
    assert names == ["need[30]", "need[29]", "need[28]", "price", "Cost[30]", "Cost[29]", "Make[30]", "Make[29]"]
    only = cli("compare", 1, "--steps", "base", "dry", "--only", "make").out
    assert ("Make[21]" in only, "Cost" in only, "need" in only) == (True, False, False)
    for wrong in ([1], [1, 1, "--steps", "base", "dry"], [1, "--steps", "base", "d*"], [1, 1, "--only", "none"]):
        assert cli("compare", *wrong).code == 2


def test_only_files_whose_content_differs_are_listed(cli, write):
    for prefix, need in (("old-", 5), ("new-", 6)):
        write("price\n1000\n", f"{prefix}price.csv"), write(f"i,need\n1,{need}\n", "need.csv")
        cli("submit", write(DECK.format(prefix)))
    drain()
    assert "Files that differ: need.csv.\n" in cli("compare", 1, 2).out
    out = cli("compare", 1, 2, "--only", "base/need").out
    assert ("need[1]" in out, "{dry}" in out, "Make" in out) == (True, False, False)
