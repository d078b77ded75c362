"""finding_kinds.toml lists the kinds that the source reports, and no others."""

import ast
import re
from pathlib import Path

import habitatcap
from habitatcap.results.finding_kinds import finding_kinds

TREES = [
    ast.parse(path.read_text("utf-8")) for path in Path(habitatcap.__file__).parent.rglob("*.py")
]
REPORTERS = ("warn", "note", "Finding", "tell", "say")
KIND = re.compile(r"[a-z]+(-[a-z]+)*")


def texts(nodes):
    return [
        each.value
        for each in nodes
        if isinstance(each, ast.Constant) and isinstance(each.value, str)
    ]


def reported_kinds():
    """Those named in a call that reports, or in a table that a reporting function goes through."""
    for function in (node for tree in TREES for node in ast.walk(tree)):
        if not isinstance(function, ast.FunctionDef):
            continue
        for call in ast.walk(function):
            if isinstance(call, ast.Call) and set(
                re.findall(r"\w+", ast.unparse(call.func))[-1:]
            ) & set(REPORTERS):
                if named := texts(call.args[:2]):
                    yield from filter(KIND.fullmatch, named[:1])
                elif call.args and ast.unparse(call.args[0]) == "kind":
                    every = texts(ast.walk(function))
                    yield from (text for text in every if "-" in text and KIND.fullmatch(text))


def test_every_kind_that_is_reported_is_listed():
    assert len(set(reported_kinds())) > 300
    assert set(reported_kinds()) - set(finding_kinds()) == set()


def test_every_listed_kind_is_in_the_source():
    in_source = set(texts(node for tree in TREES for node in ast.walk(tree)))
    assert set(finding_kinds()) - in_source == {"SERVICE-failed"}
