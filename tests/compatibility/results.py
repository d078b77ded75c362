"""Run the cases, and reduce what they print and write to keys and numbers.

A key is a path such as ``json:capacity.estimate``, ``out.csv:year`` or
``out/capacity.gpkg:segments.gradient``. ``[]`` stands for each item of a list, and ``#`` for each
key that is a number, such as a year.
"""

import contextlib
import hashlib
import io
import json
import os
import re
import shlex
import tomllib
from collections import defaultdict
from fnmatch import fnmatchcase
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pyogrio
import shapely

import habitatcap as hc
from habitatcap.cli import main
from tests.compatibility.cases import CASES, TOLERANCE
from tests.downloads import basins
from tests.downloads.server import Services

SIMULATED = Path(__file__).parent / "simulated"
#: A longer list of values is kept as its sums, or as a digest if it is text.
MOST_VALUES = 4
#: Keys whose values are wording, or differ from one release or machine to the next.
UNCOMPARED = re.compile(r"[:._](notes?|message|error|setting|version|inputs|warnings)(\[\])?$")
PROSE_OR_PATH = re.compile(r"(\S+\s+){4}|[/\\]|\.$|\.[a-z]{3,7}$|--\w")
FINDINGS = re.compile(r"[:.]findings(\[\])?\.")
#: Findings that no recorded release could give, and that come with unchanged figures.
LATER_KINDS = ("guess-priced", "origin-unknown", "benchmarks-warned")


def flatten(value, key, found):
    if isinstance(value, dict):
        found[key]
        for name, item in () if key.endswith(":inputs") else value.items():
            stem = key if key.endswith(":") else f"{key}."
            if name.isdigit():
                found[f"{stem}#key"].append(int(name))
            flatten(item, stem + ("#" if name.isdigit() else name), found)
    elif isinstance(value, list):
        found[key]
        for item in value:
            flatten(item, f"{key}[]", found)
    else:
        found[key].append(value)


def add_columns(frame, key, found):
    for name, column in frame.items():
        values = column.astype(object).where(column.notna(), None)
        found[f"{key}{name}"] = values.tolist()


def add_layers(path, key, found):
    for name in {name for name, _ in pyogrio.list_layers(path)} - {"layer_styles"}:
        layer = pyogrio.read_dataframe(path, layer=name)
        add_columns(layer.drop(columns="geometry"), f"{key}{name}.", found)
        points = shapely.get_coordinates(layer.geometry.to_numpy())
        found[f"{key}{name}.geometry"] = points.ravel().tolist()


def observe(printed, folder):
    """The values under every key of a command's JSON and of the files that it wrote."""
    found = defaultdict(list)
    flatten(printed, "json:", found)
    for path in sorted(path for path in folder.rglob("*") if path.is_file()):
        name = path.relative_to(folder).as_posix()
        found[name]
        if "inputs" in path.relative_to(folder).parts or path.name.startswith("."):
            continue
        if path.suffix == ".csv":
            add_columns(pd.read_csv(path), f"{name}:", found)
        elif path.suffix == ".gpkg":
            add_layers(path, f"{name}:", found)
        elif path.suffix == ".parquet":
            found |= {f"{name}:{column}": [] for column in pd.read_parquet(path)}
        elif path.name == "summary.json":
            flatten(json.loads(path.read_text("utf-8")), f"{name}:", found)
        elif path.name == "out.toml":
            flatten(tomllib.loads(path.read_text("utf-8")), f"{name}:", found)
    return {key: values for key, values in found.items() if not key.endswith(":")}


def reduced(key, values):
    """Some values in the short form that is recorded."""
    if FINDINGS.search(key):
        return sorted(set(values))
    if any(isinstance(value, str) for value in values):
        digest = hashlib.sha256(json.dumps(values).encode()).hexdigest()[:12]
        return values if len(values) <= MOST_VALUES else digest
    if len(values) <= MOST_VALUES:
        return values
    numbers = np.array(values, dtype=float)
    known = np.isfinite(numbers)
    ranks = np.arange(1, len(numbers) + 1)[known]
    sums = numbers[known].sum(), (np.abs(numbers[known]) * ranks).sum() / len(numbers)
    return {"count": len(numbers), "known": int(known.sum()), "sums": list(map(float, sums))}


def is_compared(key, values):
    if FINDINGS.search(key):
        return key.endswith(".kind")
    is_wording = any(isinstance(value, str) and PROSE_OR_PATH.search(value) for value in values)
    return bool(values) and not is_wording and not UNCOMPARED.search(key)


def rounded(value):
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [rounded(item) for item in value]
    return float(f"{value:.9g}") if isinstance(value, float) else value


def describe(case, observed):
    """Each key with its values, or with None where only the key is held to."""
    if not case.summary:
        observed = {key: each for key, each in observed.items() if "summary.json:" not in key}
    return {
        key: rounded(reduced(key, values)) if case.numbers and is_compared(key, values) else None
        for key, values in sorted(observed.items())
    }


def agree(then, now, tolerance):
    if isinstance(then, dict) and isinstance(now, dict):
        return agree(list(then.values()), list(now.values()), tolerance)
    if isinstance(then, list) and isinstance(now, list):
        return len(then) == len(now) and all(map(agree, then, now, [tolerance] * len(now)))
    if isinstance(then, int | float) and isinstance(now, int | float):
        return bool(np.isclose(now, then, rtol=tolerance, atol=1e-9))
    return then == now


def lost_keys(recorded, observed):
    """The recorded keys that are missing, other than those of findings where there are none."""
    lost = []
    for key in recorded.keys() - observed.keys():
        holder, is_finding, _ = key.partition("findings[]")
        if not is_finding or f"{holder}findings[]" in observed:
            lost.append(key)
    return sorted(lost)


def changed_numbers(recorded, observed, corrected=(), tolerance=TOLERANCE):
    """Each recorded value that differs now, unless its key matches one of ``corrected``."""
    no_findings = {f"{key}[].kind": [] for key in recorded if key.endswith("findings")}
    changes = []
    for key, then in (no_findings | recorded).items():
        if then is None or any(fnmatchcase(key.replace("[]", ""), each) for each in corrected):
            continue
        values = observed.get(key, [])
        if FINDINGS.search(key):
            values = [kind for kind in values if kind not in LATER_KINDS]
        if not agree(then, now := reduced(key, values), tolerance):
            changes.append(f"{key} was {then}, and is {rounded(now)}")
    return changes


@contextlib.contextmanager
def quick_compilation():
    """Compiling a sampler takes longer than running it on a dozen sites, unless JAX is told."""
    import jax

    jax.config.update("jax_disable_most_optimizations", True)
    try:
        yield
    finally:
        jax.config.update("jax_disable_most_optimizations", False)


@contextlib.contextmanager
def simulated_services():
    """Downloads go to a server of our own, which holds one simulated river."""
    server = Services()
    server.layers = basins.atlas() | {"nhdplus_streams": basins.nhdplus()}
    try:
        with mock.patch.dict(os.environ, HABITATCAP_SERVICES=server.url):
            yield
    finally:
        server.close()


class Workspace:
    """Runs each case once, in a folder of its own, after the cases whose output it reads."""

    def __init__(self, root):
        self.root, self.done = root, {}

    def folder(self, name, release=None):
        """Where a case ran. With ``release``, it had the flags that give that release's figures."""
        case = CASES[name]
        needs = [each for each in re.findall(r"\{([\w-]+)\}", case.command) if each in CASES]
        places = {each: self.folder(each, release) for each in needs}
        places |= {"data": hc.example_path("methow").parent, "simulated": SIMULATED}
        command = f"{case.command} {case.earlier.get(release, '')} --json"
        arguments = tuple(word.format_map(places) for word in shlex.split(command))
        if arguments not in self.done:
            folder = self.root / f"{len(list(self.root.iterdir()))}-{name}"
            folder.mkdir()
            out, err = io.StringIO(), io.StringIO()
            with (
                contextlib.chdir(folder),
                contextlib.nullcontext() if case.numbers else quick_compilation(),
                simulated_services() if case.downloads else contextlib.nullcontext(),
                contextlib.redirect_stdout(out),
                contextlib.redirect_stderr(err),
            ):
                code = main(list(arguments))
            assert code == 0, f"habitatcap {shlex.join(arguments)}\n{err.getvalue()}"
            (folder / ".printed.json").write_text(out.getvalue(), "utf-8")
            self.done[arguments] = folder
        return self.done[arguments]

    def observe(self, name, release=None):
        folder = self.folder(name, release)
        observed = observe(json.loads((folder / ".printed.json").read_text("utf-8")), folder)
        del observed[".printed.json"]
        return observed
