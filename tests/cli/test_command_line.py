import errno
import json
import os
import re
import subprocess
import tempfile
from pathlib import Path

import pytest
import yaml
from samples import COMMAND, DECKS, PRODUCTS, ROOT, TRANSPORT, changed

COMMANDS = ("run", "check", "export", "punch", "submit", "drain", "jobs", "cancel", "purge", "reprint", "verify")


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples(command, cli):
    assert command in cli("--help").out
    done = cli(command, "--help")
    assert (done.code, f"examples:\n  deckrun {command} " in done.out) == (0, True)


def test_a_deck_comes_from_standard_input(write):
    write("i,a\n1,300\n", "a.csv")
    deck = changed(TRANSPORT, "CLOSE", "POST {less} a FROM {a.csv} AS {changes} CLOSE")
    done = subprocess.run([*COMMAND, "run", "-", "--detail", "summary"], input=deck, capture_output=True, text=True)
    assert (done.returncode, "JOB stdin" in done.stdout, done.stdout.count("optimal               153.675")) == (
        0,
        True,
        2,
    )


def test_check_generates_every_step_and_solves_none(cli, write):
    done = cli("check", write(changed(TRANSPORT, "CLOSE", "POST {none} b[1] +9999 n +2 PARA {s} RANGE 0 1 f 1 CLOSE")))
    assert (done.code, done.out.splitlines()[2:]) == (
        0,
        [
            "  POST {none}: 8 rows, 4 columns, 12 non-zeros",
            "  PARA {s}: 8 rows, 4 columns, 12 non-zeros; method exact",
            "0 errors, 0 warnings",
        ],
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["none.deck"], "cannot read none.deck"),
        (["."], "cannot read"),
        (["job.deck", "--set", "detial=full"], "did you mean `detail`?"),
        (["job.deck", "--set", "detail=ful"], "did you mean `full`?"),
        (["job.deck", "--set", "page_width=9"], "whole number from 72"),
        (["job.deck", "--set", "time_limit=nan"], "`time_limit` takes a number"),
        (["job.deck", "--set", "detail"], "key=value"),
        (["job.deck", "--config", "none.yaml"], "cannot read the settings file"),
        (["job.deck", "--date", "yesterday"], "ISO date"),
        (["job.deck", "-o", "out.docx"], "use .txt, .asa, .pdf or .html"),
        (["job.deck", "-o", "none/out.txt"], "no folder"),
        (["job.deck", "--json", "job.deck"], "the deck itself"),
        (["job.deck", "--csv", "job.deck/tables"], "takes a folder"),
    ],
)
def test_a_wrong_command_line_returns_2(arguments, words, cli, write):
    path = write(PRODUCTS)
    done = cli("run", *arguments)
    assert (done.code, words in done.err, done.out, path.read_text()) == (2, True, "", PRODUCTS)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("# mine\npage_widht: 80\n", "my.yaml:2: unknown setting `page_widht`; did you mean `page_width`?"),
        ("detail: full\ndetail: normal\n", "set twice"),
        ("detail: [full]\n", "one value"),
        ("- detail\n", "key: value"),
        ("detail: 'full\n", "not valid YAML"),
    ],
)
def test_a_wrong_settings_file_returns_2(content, words, cli, write):
    done = cli("run", write(PRODUCTS), "--config", write(content, "my.yaml"))
    assert (done.code, words in done.err) == (2, True)


def test_settings_come_in_layers(cli, write):
    def width(deck, *flags):
        return len(cli(*flags[:2], "run", write(deck), *flags[2:]).out.splitlines()[0])

    write("page_width: 77", "config.yaml")  # someone else's
    assert width(PRODUCTS) == 132
    write("page_width: 90".encode("utf-16"), "config/deckrun/config.yaml")
    assert width(PRODUCTS) == 90
    assert width(PRODUCTS, "--config", "config.yaml") == 77
    assert width("$OPTION page_width=100\n" + PRODUCTS) == 100
    assert width("$OPTION page_width=100\n" + PRODUCTS, "--set", "page_width=110") == 110


def test_every_shipped_setting_has_a_comment():
    text = (ROOT / "config.yaml").read_text()
    for key in yaml.load(text, yaml.BaseLoader):
        assert re.search(rf"^{key}: .*# \w", text, re.M)


def test_a_full_disk_returns_12_and_leaves_the_old_file(cli, write, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    path, old = write(PRODUCTS), write("old", "out/result.json")
    monkeypatch.setattr(os, "fsync", full)
    done = cli("run", path, "--json", old)
    assert (done.code, "No space left" in done.err, "RETURN CODE 0" in done.out) == (12, True, True)
    assert (old.read_text(), os.listdir("out")) == ("old", ["result.json"])


def test_an_output_follows_its_link(cli, write):
    Path("link.txt").symlink_to(write("old", "real.txt"))
    cli("run", write(PRODUCTS), "-o", "link.txt")
    assert (Path("link.txt").is_symlink(), "OPTIMAL" in Path("real.txt").read_text()) == (True, True)


@pytest.mark.skipif(not os.access("/dev/shm", os.W_OK), reason="needs a folder under /dev")
def test_an_ordinary_file_under_dev_is_replaced(cli, write):
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        result = Path(folder, "result.json")
        result.write_text("last night's result")
        assert cli("run", write(TRANSPORT), "--json", result).code == 0
        both = cli("run", write(TRANSPORT), "-o", result, "--json", result)
        assert (both.code, "both name" in both.err) == (2, True)
        assert json.loads(result.read_text())["runs"][0]["steps"][0]["objective"] == pytest.approx(153.675)


@pytest.mark.parametrize("device", ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"])
def test_a_device_that_leads_to_a_file_is_appended_to(device, write):
    log = write("earlier\n", "night.log")
    with log.open("ab") as stdout:
        subprocess.run(
            [*COMMAND, "run", write(TRANSPORT), "-o", "out.txt", "--json", device], stdout=stdout, check=True
        )
    earlier, result = log.read_text().split("\n", 1)
    assert (earlier, json.loads(result)["runs"][0]["steps"][0]["status"]) == ("earlier", "optimal")


@pytest.mark.parametrize("more", [[], ["-o", "/dev/stdout"]])
def test_json_does_not_replace_the_file_that_is_printed_to(more, write):
    with write("kept\n", "all.txt").open("a") as file:
        command = [*COMMAND, "run", DECKS / "first.deck", "--json", "all.txt", *more]
        done = subprocess.run(command, stdout=file, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, "standard output" in done.stderr, Path("all.txt").read_text()) == (2, True, "kept\n")
