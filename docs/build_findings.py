"""Write findings.md from the list of kinds. With --check, fail if it is out of date."""

import sys
from itertools import groupby
from pathlib import Path

from habitatcap.results.finding_kinds import finding_kinds

PAGE = Path(__file__).with_name("findings.md")
INTRODUCTION = """# Findings

Every guess, repair and caution is a finding. Its `message` says what happened, and its `setting`
how to override it. Its `kind` does not change between releases, so programs should match on that.
A warning of a kind in **bold** is always shown, however many others there are.
`make docs` writes this page from `habitatcap/results/finding_kinds.toml`.
"""


def page():
    lines = [INTRODUCTION]
    for subject, kinds in groupby(finding_kinds().items(), lambda pair: pair[1].subject):
        lines += [f"## {subject}", "", "| Kind | Meaning |", "|---|---|"]
        for name, kind in kinds:
            label = f"**`{name}`**" if kind.effect >= 1 else f"`{name}`"
            lines.append(f"| {label} | {kind.means} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    if "--check" not in sys.argv:
        PAGE.write_text(page(), "utf-8")
    elif PAGE.read_text("utf-8") != page():
        sys.exit("docs/findings.md is out of date. Run make docs.")
