"""What each line is to a fish, by its source's feature code: habitat, passage, or neither."""

from collections.abc import Mapping
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from habitatcap.errors import listing
from habitatcap.io.vector.sources import LineType, Source, Use, known_sources
from habitatcap.results import warn

_STREAM = LineType(use="habitat", codes=())


def classify(lines: pd.DataFrame, source: Source, overruled: Mapping[str, Use]) -> pd.DataFrame:
    """The lines with ``feature_code`` replaced by ``line_type`` and the flags that follow from it.

    ``overruled`` gives the user's own use for a code, or for the name of a type.
    """
    which, distinct = pd.factorize(lines["feature_code"])
    codes = [str(code).lower() for code in distinct]
    types = source.line_types or known_sources()["generic"].line_types
    rules = {key.lower(): use for key, use in overruled.items()}
    found = [*(_type_of(code, types, rules) for code in codes), ("stream", _STREAM)]
    _report_unused(rules, codes, [name for name, _ in found])
    names = pd.Categorical([name for name, _ in found])
    uses = np.array([kind.use for _, kind in found])
    impassable = (uses == "neither")[which]
    diversion = np.array([kind.diverts for _, kind in found])[which]
    return lines.drop(columns="feature_code").assign(
        line_type=names.take(which),
        non_habitat=(uses != "habitat")[which],
        impassable=impassable,
        diversion=diversion,
        side_channel=lines["side_channel"] | impassable | diversion,
    )


def _type_of(
    code: str, types: Mapping[str, LineType], rules: Mapping[str, Use]
) -> tuple[str, LineType]:
    for name, kind in types.items():
        if any(fnmatchcase(code, str(pattern)) for pattern in kind.codes):
            use = rules.get(code) or rules.get(name)
            return name, LineType(use=use, codes=()) if use else kind
    if code in rules:
        return f"code {code}", LineType(use=rules[code], codes=())
    return "stream", _STREAM


def _report_unused(rules: Mapping[str, Use], codes: list[str], names: list[str]) -> None:
    if unused := [key for key in rules if key not in (*codes, *names)]:
        message = (
            f"No line has the code or type {listing(unused)}. The layer's codes are: "
            f"{listing(sorted(codes), most=12) or 'none'}."
        )
        warn("code-unused", message, "network.feature_codes, network.columns.feature_code")
