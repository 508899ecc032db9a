"""Constraints as their users state them: sites in DNA, and graphs from other tools."""

import itertools
import json
import math
import re

import pytest

from isifree import Forbidden, IsifreeError, read_graph

GOLDEN, TRIBONACCI = math.log2((1 + 5**0.5) / 2), 0.879146


def capacity(cli, options):
    return round(json.loads(cli(f"capacity {options} --json").stdout)["capacity"], 6)


def test_repeated_lists_add_up(cli):
    assert capacity(cli, "--alphabet ACGT --forbid GATC --forbid GGTCTC") == 1.993920
    assert capacity(cli, "--forbid gatc;GGTCTC") == 1.993920
    assert capacity(cli, "--memory 1 --memory 2") == capacity(cli, "--memory 1,2")
    swept = cli("sweep design --delay 1 --workers 1 --forbid GATC --vary forbid=GGTCTC").stdout
    assert "without GATC, GGTCTC" in swept


def test_dna_against_a_regular_expression(cli):
    constraint = Forbidden.dna("GANC\nggy", homopolymer=2, both_strands=True)
    for strand in map("".join, itertools.product("ACGT", repeat=6)):
        other = strand[::-1].translate(str.maketrans("ACGT", "TGCA"))
        found = re.search(r"GA.C|GG[CT]|(.)\1\1", f"{strand}  {other}")
        assert any(word in strand for word in constraint.words) == bool(found)
    assert constraint == Forbidden("ACGT", constraint.words)
    stated = capacity(cli, "--forbid GANC,GGY --homopolymer 2 --both-strands")
    assert stated == round(constraint.capacity, 6)
    assert Forbidden.dna(["GAT"], both_strands=True, alphabet="ACGU").words == ("GAU", "AUC")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--forbid GAXC", "'X' is no base or IUPAC letter"),
        ("--forbid " + "N" * 400, "more than the limit"),
        ("--alphabet 01 --forbid 11 --both-strands", "must be ACGT or ACGU"),
        ("--homopolymer 2 --both-strands", "needs --forbid"),
    ],
)
def test_what_is_not_dna_is_named(options, message, cli):
    assert message in cli(f"capacity {options}").stderr


def graph(tmp_path, text):
    (tmp_path / "graph").write_text(text.replace("/", "\n"))
    return read_graph(tmp_path / "graph")


@pytest.mark.filterwarnings("ignore:the graph is read as", "ignore:in the graph")
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 0 a/0 1 b/1 0 a", GOLDEN),
        ("0\t0\ta/0\t1\tb/1\t0\ta/0/1", GOLDEN),
        ("from,to,symbol/0 0 1/0 1 0/1 0 1", GOLDEN),
        ("from,to,symbol/0 0 0/0 1 1/1 0 0/1 2 1/2 0 0", TRIBONACCI),
        ("1,1,1/1,0,1/1,1,0", math.log2(1 + 2**0.5)),
        (",-,M1,M2/-,1,1,1/M1,1,0,1/M2,1,1,0", math.log2(1 + 2**0.5)),
        ("1.000e+00 2.000e+00/1.000e+00 1.000e+00", math.log2(1 + 2**0.5)),
        ("1;1/1;0", GOLDEN),
        ("1 1 0 0/1 0 1 0/1 0 0 0/1 0 0 0", TRIBONACCI),
        ("0,0,0/0,1,1/1,0,0", GOLDEN),
        ("0,0,0/0,1,1/1,0,0/1,1,2/2,0,0", TRIBONACCI),
        ("0,1,0/0,0,1/1,1,0", GOLDEN),
    ],
)
def test_other_orders_and_matrices(text, expected, tmp_path):
    assert graph(tmp_path, text).capacity == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("text", ["0 0 1/0 1 0/1 0 1", "0 0 0/0 1 1/1 0 0/1 2 1/2 0 0"])
def test_an_order_that_is_in_doubt_asks_for_a_header(text, tmp_path):
    with pytest.raises(IsifreeError, match="header from,symbol,to or from,to,symbol"):
        graph(tmp_path, text)
