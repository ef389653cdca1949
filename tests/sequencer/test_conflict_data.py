DECK = """OPEN {t} index p; set plants;
real least[p] (p in plants), most[p] (p in plants) default 5, factor;
continuous built[p] (p in plants);
MINIMIZE: S(p in plants, built[p])
{least} built[p] >= factor * least[p] (p in plants)
{most} built[p] <= most[p] (p in plants)
INIT {base} plants "coal" "wind" least FROM {least.csv}
  factor 1
POST {slip}
  factor 2
CLOSE"""


def test_a_conflict_lists_the_data_behind_its_limits_with_their_origins(cli, write):
    write("p,least\ncoal,1\nwind,3\n", "least.csv")
    step = cli("run", write(DECK), "--json", "-").json["runs"][0]["steps"][1]
    assert {tuple(each["subscripts"]) for each in step["conflict"]} == {("wind",)}
    assert {(e["name"], e["value"], e["default"], e["file"], e["line"], e["card"]) for e in step["conflict_data"]} == {
        ("factor", 2, False, None, None, 10),
        ("least", 3, False, "least.csv", 3, 7),
        ("most", 5, True, None, None, 2),
    }
    assert "least.csv, line 3" in cli("run", "job.deck").out
