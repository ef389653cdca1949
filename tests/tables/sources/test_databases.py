"""Tables from Parquet, SQLite and a real PostgreSQL, and results that go to the first two."""

import os
import shutil
import socket
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import deckrun

PLAN = """OPEN {plan} index market, k; set markets; real need[market] (market in markets), growth;
continuous ship[market] (market in markets);
MINIMIZE: S(market in markets, ship[market])
{demand} ship[market] >= growth * need[market] (market in markets)
INIT {base} growth 1 markets FROM {TABLE} need FROM {TABLE}
CLOSE"""
PASSWORD = "s3cr3t-w0rd"


def plan(table, steps=""):
    return PLAN.replace("TABLE", table).replace("CLOSE", f"{steps} CLOSE")


def sql(file, *statements):
    with closing(sqlite3.connect(file)) as connection, connection:
        return [connection.execute(each).fetchall() for each in statements][-1]


@pytest.fixture
def shop():
    rows = "INSERT INTO orders VALUES ('Linz', 1.250), ('007', 300)"
    sql("shop.sqlite", "CREATE TABLE orders (market TEXT, need REAL)", rows)
    sql("shop.sqlite", 'CREATE VIEW "big ""ones""; --" AS SELECT * FROM orders WHERE need > 5')
    return Path("shop.sqlite")


@pytest.fixture(scope="module")
def server():
    """The port of a PostgreSQL on loopback, with the database `erp`."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [*filter(None, [shutil.which("initdb")])]
    if not found:
        (pytest.fail if "DECKRUN_NEEDS_POSTGRESQL" in os.environ else pytest.skip)("PostgreSQL is not installed")
    import psycopg

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    user = "nobody" if os.getuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "word").write_text(PASSWORD)
        for each in (folder, f"{folder}/word") if user else ():
            shutil.chown(each, user)

        def call(program, *arguments):
            command = [Path(found[-1]).with_name(program), "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        call("initdb", "-U", "planner", "--pwfile=word", "-A", "scram-sha-256", "-E", "UTF8", "--no-sync")
        call(
            "pg_ctl", "-w", "-o", f"-h 127.0.0.1 -p {port} -k {folder} -c timezone=Europe/Berlin", "-l", "log", "start"
        )
        try:
            with psycopg.connect(f"postgresql://planner:{PASSWORD}@127.0.0.1:{port}/postgres") as connection:
                connection.execute(
                    """CREATE TABLE orders (market text PRIMARY KEY, need numeric, photo bytea, "Valid to" date,
                        until timestamptz DEFAULT '9999-12-31 23:59:59Z', shift time DEFAULT '24:00',
                        season daterange DEFAULT '[2027-01-01,infinity)');
                    INSERT INTO orders VALUES ('Metz', 300.10, 'x', 'infinity'), ('Linz', 1.250, NULL, '2027-01-25');
                    CREATE SCHEMA sales; CREATE VIEW sales."Big; Ones" AS SELECT * FROM orders WHERE need > 5;
                    CREATE VIEW slow AS SELECT market, need FROM orders, pg_sleep(20);
                    CREATE TABLE hourly AS SELECT market, 1 AS need
                    FROM generate_series('2026-10-24 23:00Z'::timestamptz, '2026-10-25 02:00Z', '1 hour') AS market"""
                )
            yield port
        finally:
            call("pg_ctl", "-m", "immediate", "stop")


def url(port, password=PASSWORD):
    return f"postgresql+psycopg://planner:{password}@127.0.0.1:{port}/postgres"


@pytest.mark.parametrize(("table", "total"), [("Orders", 301.25), ('big "ones"; --', 300)])
def test_a_table_of_sqlite_keeps_its_types_and_its_file(table, total, shop, write):
    before, step = shop.read_bytes(), deckrun.run(write(plan(f"shop.sqlite#{table}"))).step("base")
    assert (step.objective, step.value("ship", "007"), shop.read_bytes()) == (total, 300, before)


@pytest.mark.parametrize(
    ("table", "settings", "words"),
    [
        ("shop.sqlite#order", {}, "did you mean `orders`"),
        ("shop.sqlite", {}, "name a table"),
        ("shop.sqlite#orders; DROP TABLE orders", {}, "has no table"),
        ("gone.sqlite#orders", {}, "no such file"),
        ("../shop.sqlite#orders", {}, "outside the deck's folder"),
        ("shop.sqlite#orders", {"max_terms": 3}, "max_terms"),
        ("shop.sqlite#endless", {"database_seconds": 0.1}, "database_seconds"),
        ("erp#orders", {}, "setting `databases`"),
        ("sqlite:///shop.sqlite#orders", {}, "a URL cannot stand here"),
    ],
)
def test_a_table_that_cannot_be_read_names_the_cause(table, settings, words, shop, write):
    sql(
        shop,
        "CREATE VIEW endless AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n",
    )
    job = deckrun.run(write(plan(table)), settings=settings)
    assert (job.return_code, words in job.diagnostics[0].message, Path("gone.sqlite").exists()) == (8, True, False)


@pytest.mark.parametrize("pair", ["old.sqlite#orders=shop.sqlite#orders", "old.sqlite=shop.sqlite"])
def test_a_stand_in_is_read_and_named(pair, shop, cli, write):
    deck = write(plan("old.sqlite#orders"))
    assert "READ        shop.sqlite#orders" in cli("run", deck, "--data", pair).out
    cli("submit", deck, "--data", pair)
    shop.unlink()
    assert (cli("drain").code, cli("verify", 1).code) == (0, 0)
    assert "READ        shop.sqlite#orders" in cli("reprint", 1).out


def test_a_parquet_file_with_its_index(write):
    times = pd.date_range("2026-10-25", periods=4, freq="h", tz="Europe/Berlin", name="market")
    pd.DataFrame(
        {"need": pd.array([0.1, 2, 3, 4], "float32"), "tags": [[1]] * 4, "q": pd.Period("2027Q1")}, times
    ).to_parquet("in.parquet")
    step = deckrun.run(write(plan("in.parquet"))).step("base")
    assert (step.objective, step.variable("ship").to_frame().index.tolist()) == (9.1, times.tolist())


def test_a_missing_extra_is_named(write, monkeypatch):
    pd.DataFrame({"market": ["Linz"], "need": [1]}).to_parquet("in.parquet")
    monkeypatch.setattr("deckrun.basics.extras.find_spec", lambda _: None)
    assert ".[databases]" in deckrun.run(write(plan("in.parquet"))).diagnostics[0].message


@pytest.mark.parametrize(("table", "total"), [("ORDERS", 301.35), ("sales.big; ones", 300.1), ("hourly", 4)])
def test_a_table_of_postgresql(table, total, server, write):
    job = deckrun.run(write(plan(f"erp#{table}")), settings={"databases": {"erp": url(server)}})
    assert (job.diagnostics, job.step("base").objective) == ((), pytest.approx(total))


def test_a_bad_database_fails_its_job_alone_and_no_password_is_kept(server, cli, write):
    with socket.create_server(("127.0.0.1", 0)) as mute, socket.socket() as down:
        down.bind(("127.0.0.1", 0))
        urls = {"erp": url(server), "locked": url(server, f"not{PASSWORD}"), "odd": url(server, f"a@{PASSWORD}")[5:]}
        urls |= {name: url(each.getsockname()[1]) for name, each in (("mute", mute), ("down", down))}
        write("database_seconds: 3\ndatabases:\n" + "".join(f"  {n}: {each}\n" for n, each in urls.items()), "my.yaml")
        tables = {name: f"{name}#orders" for name in urls} | {"slow": "erp#slow"}
        write(plan("orders.csv"))
        jobs = "".join(f"  {name}:\n    deck: job.deck\n    data: {{orders.csv: {t}}}\n" for name, t in tables.items())
        said = cli("submit", write(f"deliver: out\njobs:\n{jobs}", "night.yaml"), "--config", "my.yaml")
    causes = {
        "locked": "authentication failed",
        "mute": "database_seconds",
        "slow": "database_seconds",
        "down": "refused",
    }
    lines = {name: next(line for line in said.err.splitlines() if f"`{name}` has failed" in line) for name in causes}
    assert [name for name, words in causes.items() if words not in lines[name]] == []
    assert (cli("drain").code, cli("verify", "erp").code) == (8, 0)
    assert Path("out/erp/tables/base/ship.csv").read_text().splitlines()[1:] == ['"Linz",1.25', '"Metz",300.1']
    from deckrun.spool.archive.packet import Packet
    from deckrun.spool.archive.store import open_spool

    with open_spool(Path("spool")) as spool:
        packets = [repr(Packet.unpacked(spool.packet(number))) for number in range(1, 7)]
    files = [each.read_bytes() for folder in ("spool", "out") for each in Path(folder).rglob("*") if each.is_file()]
    assert not any(PASSWORD.encode() in each for each in (*files, *map(str.encode, (said.err, *packets))))


def test_a_deck_cannot_name_a_database():
    job = deckrun.run_text("$OPTION databases=erp=sqlite://\n" + plan("erp#orders"))
    assert "only in your settings file" in job.diagnostics[0].message


def test_results_go_into_the_database_beside_its_own_tables(shop, cli, write):
    deck = write(plan("shop.sqlite#orders", "POST {case} FROM {base} FOR growth 2"))
    assert cli("run", deck, "--sqlite", shop).code == 0
    sql(shop, "CREATE INDEX mine ON ship (market)")
    assert cli("run", deck, "--sqlite", shop, "--only", "ship").code == 0
    rows = [
        ("base", None, "Linz", 1.25),
        ("base", None, "007", 300),
        ("case 2", 2, "Linz", 2.5),
        ("case 2", 2, "007", 600),
    ]
    assert sql(shop, "SELECT step, growth, market, ship FROM ship") == rows
    counts = (
        sql(shop, f"SELECT count(*) FROM {each}") for each in ("orders", "demand", "sqlite_master WHERE name = 'mine'")
    )
    assert [each[0][0] for each in counts] == [2, 0, 1]


@pytest.mark.parametrize(
    ("statement", "table", "words"),
    [
        ("CREATE TABLE more AS SELECT 1", "orders", "no record of writing its `more`"),
        ("UPDATE ship SET ship = 5", "orders", "has changed"),
        ("SELECT 1", "ship", "this job reads its table"),
    ],
)
def test_no_table_is_lost(statement, table, words, shop, cli, write):
    cli("run", write(plan("shop.sqlite#orders")), "--sqlite", shop)
    sql(shop, statement)
    before, done = (
        shop.read_bytes(),
        cli("run", write(plan(f"shop.sqlite#{table}").replace("demand", "more")), "--sqlite", shop),
    )
    assert (done.code, words in done.err, shop.read_bytes()) == (2, True, before)


def test_a_clash_that_shows_late_leaves_the_database_as_it_was(shop, cli, write):
    cli("submit", write(plan("shop.sqlite#orders")))
    cli("drain")
    sql(shop, "CREATE TABLE demand AS SELECT 1")
    assert cli("reprint", 1, "--sqlite", shop).code == 2
    assert sql(shop, "SELECT name FROM sqlite_master WHERE type = 'table'") == [("orders",), ("demand",)]


def test_times_in_sqlite_join_to_their_input(cli, write):
    with closing(sqlite3.connect("site.db")) as site:
        pd.DataFrame({"market": pd.date_range("2027-01-01", periods=3, freq="h"), "need": 1}).to_sql("given", site)
    assert cli("run", write(plan("site.db#given")), "--sqlite", "site.db").code == 0
    assert sql("site.db", "SELECT count(*) FROM ship JOIN given USING (market)") == [(3,)]


def test_parquet_results_have_real_times_in_their_zone_from_the_archive_too(server, cli, write):
    cli("submit", write(plan("erp#hourly")), "--set", f"databases=erp={url(server)}")
    assert (cli("drain").code, cli("reprint", 1, "--parquet", "out").code) == (0, 0)
    ship = pd.read_parquet("out/ship.parquet")
    assert (ship.columns.tolist(), str(ship["market"].dt.tz)) == (["step", "market", "ship"], "Europe/Berlin")
    assert ship["market"][2].isoformat() == "2026-10-25T02:00:00+01:00"
