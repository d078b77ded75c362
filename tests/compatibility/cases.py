"""The command lines whose results are recorded. Each is run with ``--json`` in an empty folder.

``{data}`` is the bundled data, ``{simulated}`` the folder of that name here, and a case's name in
braces is the folder where that case ran.
"""

import shlex
from dataclasses import dataclass, field

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Case:
    """One command line, whose keys and columns are promised for ever.

    Its numbers hold until one is corrected, as docs/upgrading.md must then say. After that, give
    either the flags that still produce a release's figures, ``earlier={"0.1.0": "--model NAME"}``,
    or the keys that changed, ``corrected={"0.1.0": ["json:smsy.*"]}``, written without ``[]``.
    A case that reads another's output follows that one's ``earlier``.

    ``numbers`` is false where only keys are recorded. ``summary`` records the content of
    ``summary.json`` too, which otherwise repeats what is printed. A case that ``downloads`` is
    served a simulated river on the loopback address.
    """

    command: str
    earlier: dict[str, str] = field(default_factory=dict)
    corrected: dict[str, list[str]] = field(default_factory=dict)
    numbers: bool = True
    summary: bool = False
    tolerance: float = TOLERANCE
    downloads: bool = False


METHOW, RIVER = "{data}/methow", "{simulated}/river.geojson"
CHEAKAMUS, PUBLISHED = "{data}/cheakamus", "{data}/published"
MARKS, STRATA = f"{PUBLISHED}/cheakamus_mark_recapture.csv", "{simulated}/strata.csv"
BROODS, STOCKS = "{simulated}/broods.csv", "{simulated}/stocks.csv"
COUNTS, SITES = "{simulated}/counts.csv", "{simulated}/sites.csv"
SURVEYS = f"{PUBLISHED}/chinook_survey_strata.csv"
BARRED, CSV = "{run-barriers}/out", "--out out.csv"
SPAWNERS, BARRIERS = "{simulated}/spawners.csv", "{simulated}/barriers.csv"
ELK, COUNTED = f"run {RIVER} --mad 12 --no-map --out out", "{run-counts}/out"

INDEX_RIVERS = {"0.1.0": "--model index-rivers"}
#: Under that model, a run has another name for it, more findings, and the new estimate beside it.
RUN_KEYS = ["*:model", "*:watersheds.model", "*:models.recommended.*", "*findings.kind", "*:title"]
#: The keys in spawners, which the coastwide refit moved. Lengths, access and plans are still held.
REFITTED = shlex.split(
    "*capability* *capacity *capacity.[!g]* *capacity_* *high_escapement* *segments.level "
    "*spawners_per_km *gain* *at_stake* *sgen* *smsy* *srep* *smax* *rmax* *msy* *benchmark* "
    "*steelhead.* *yield_profile* *uncertainty.shares* *findings.kind"
)
#: Those that also move with a species' own generation, the floor under goals, or a fit's prior.
WITH_COUNTS = [*REFITTED, "*status.*", "*comparison.*", "*fit.*", "*habitat_alone.*"]
STATUS = ["json:benchmarks.*", "json:generation", "json:latest.*", "json:years.*", "*findings.kind"]
OUTLOOK = [*REFITTED, "*spawners*", "*catch*", "json:settings.ages.*"]
AS_A_RUN = {"earlier": INDEX_RIVERS, "corrected": {"0.1.0": RUN_KEYS, "0.2.0": REFITTED}}
IN_SPAWNERS, FROM_COUNTS = ({"corrected": {"0.2.0": keys}} for keys in (REFITTED, WITH_COUNTS))

CASES = {
    "example-list": Case("example --list"),
    # Its numbers are held by run-barriers, since an example takes no model.
    "example-methow": Case("example --out out", numbers=False),
    "run-sierra": Case("run {data}/sierra/project.toml --no-map --out out", **AS_A_RUN),
    "example-gerrard": Case("example gerrard --out inputs"),
    "example-thompson": Case("example thompson --out out"),
    "run-barriers": Case(
        f"run {METHOW}/project.toml --barriers {METHOW}/invented_barriers.csv --no-map --out out",
        **AS_A_RUN,
    ),
    "run-population": Case(
        "run {simulated}/population.toml --no-map --geoparquet --out out",
        {"0.1.0": "--model index-rivers --generation 4"},
        {"0.1.0": [*RUN_KEYS, "*comparison.conflict"], "0.2.0": WITH_COUNTS},
        summary=True,
    ),
    "run-steelhead": Case(
        f"run {RIVER} --mad 12 --species steelhead --no-map --out out",
        INDEX_RIVERS,
        {"0.1.0": [*RUN_KEYS, "json:population", "json:reference_points"], "0.2.0": REFITTED},
    ),
    "check": Case(f"check {METHOW}/project.toml --out out.gpkg"),
    "batch": Case(f"batch {RIVER} --mad 12 --workers 1 --no-map --out out", **AS_A_RUN),
    "prioritize": Case(f"prioritize {BARRED} --budget 3000000 {CSV}", **IN_SPAWNERS),
    "prioritize-by-count": Case(
        f"prioritize {BARRED} --budget 2 --by-count --exclude twisp-dam", **IN_SPAWNERS
    ),
    "scenario": Case(
        f"scenario {BARRED} --fix twisp-dam --withdraw -120.22895,48.37779,3 "
        f"--quality 'Chewuch River:0-10=1.2' {CSV}",
        corrected={"0.1.0": ["json:findings.kind"], "0.2.0": REFITTED},
    ),
    "scenario-population": Case(
        "scenario {run-population}/out --add-barrier -121,50.05,0.5 --flow 0.8",
        corrected={"0.1.0": ["json:findings.kind"], "0.2.0": REFITTED},
    ),
    "map": Case(f"map {{run-steelhead}}/out --sites {SITES} --out out.html"),
    "biostandards": Case("biostandards"),
    "biostandards-river": Case("biostandards Coldwater"),
    "biostandards-traits": Case(
        "biostandards --no-lake --mad 43 --peak-flow-index 7 --peak-spawning 08-28"
    ),
    "calibrate": Case(f"calibrate {SURVEYS} --river Raft --include Chilko"),
    "calibrate-saved": Case(
        f"calibrate {SURVEYS} --river Chilko --max-escapement 17000 --out out.toml"
    ),
    "stock-recruit": Case(f"stock-recruit {BROODS} --compare-curves {CSV}"),
    "stock-recruit-ar1": Case(
        f"stock-recruit {BROODS} --ar1 --covariate summer_flow --lognormal-correction"
    ),
    "stock-recruit-prior": Case(
        f"stock-recruit {BROODS} --prior-from {{run-population}}/out",
        corrected={
            "0.1.0": ["json:findings.kind", "json:comparison.conflict"],
            "0.2.0": WITH_COUNTS,
        },
    ),
    "stock-recruit-stocks": Case(f"stock-recruit {STOCKS} --by stock {CSV}"),
    "stock-recruit-together": Case(f"stock-recruit {STOCKS} --by stock --together"),
    "reference-points-run": Case(
        f"reference-points --run {BARRED} --life-history stream {CSV}",
        corrected={"0.1.0": ["json:findings.kind"], "0.2.0": REFITTED},
    ),
    "reference-points-area": Case(
        "reference-points --watershed-area 7211 --life-history stream",
        corrected={"0.1.0": ["json:findings.kind"]},
    ),
    "reference-points-curve": Case("reference-points --alpha 2.72 --srep 975 --hilborn"),
    "reference-points-table": Case(f"reference-points --table {{simulated}}/curves.csv {CSV}"),
    "status": Case(f"status {BROODS} --sgen 800 --smsy 2500 --target 3000 {CSV}"),
    "status-run": Case(
        f"status {BROODS} --run {{run-population}}/out",
        corrected={"0.1.0": ["json:findings.kind"], "0.2.0": STATUS},
    ),
    "status-stocks": Case(
        f"status {STOCKS} --by stock --benchmarks {{stock-recruit-stocks}}/out.csv {CSV}"
    ),
    "brood-table": Case(f"brood-table {{simulated}}/returns.csv --repeat-rate 0.15 {CSV}"),
    "flow": Case(f"flow {{simulated}}/gauge.csv --temperature {{simulated}}/gauge.csv {CSV}"),
    "escapement-auc": Case(
        f"escapement auc {COUNTS} --count live --residence-days 11 --residence-se 1.5 "
        f"--efficiency 0.8 --sum stream {CSV}",
        earlier={"0.1.0": "--count-cv 0"},
    ),
    "escapement-auc-streams": Case(
        f"escapement auc {COUNTS} --count live --residence-days 11 --method gaussian "
        f"--by stream {CSV}",
        earlier={"0.1.0": "--count-cv 0"},
    ),
    "escapement-peak": Case(
        f"escapement peak {COUNTS} --count live --expansion 3 --expansion-se 0.5 "
        f"--where stream=Elk {CSV}"
    ),
    "escapement-redds": Case(
        f"escapement redds {COUNTS} --count new_redds --exclude stream=Elk {CSV}"
    ),
    "escapement-counter": Case(
        f"escapement counter {{simulated}}/counter.csv --down down --efficiency 0.8 {CSV}"
    ),
    "escapement-mark-recapture": Case(f"escapement mark-recapture {{simulated}}/tags.csv {CSV}"),
    # The search stops within 1e-8 of the best likelihood, which fixes parameters to about 1e-4.
    # Beyond that, 0.1.0's own digits change with the processor and the number of threads.
    "escapement-integrated": Case("example cheakamus --out out", tolerance=1e-4),
    "escapement-tributary": Case(f"escapement tributary {CHEAKAMUS}/brohm.csv {CSV}"),
    "escapement-eggs": Case(f"escapement eggs {CHEAKAMUS}/females.csv {CSV}"),
    "escapement-return-rates": Case(
        f"escapement return-rates {CHEAKAMUS}/hatchery_returns.csv --wild-survival-ratio 2 {CSV}"
    ),
    "juveniles-removal": Case(f"juveniles removal {{simulated}}/passes.csv {CSV}"),
    "juveniles-removal-typed": Case("juveniles removal --catches 38,26,12 --method seber"),
    "juveniles-detection": Case(f"juveniles detection {MARKS} {CSV}"),
    "juveniles-abundance": Case(
        f"juveniles abundance {SITES} --detection {MARKS} --detection-by none "
        f"--strata {STRATA} {CSV}",
        numbers=False,
    ),
    "juveniles-density": Case(
        f"juveniles density {SITES} --detection {MARKS} --detection-by none --length-m 4000 "
        f"--covariate depth_m {CSV}",
        numbers=False,
    ),
    "juveniles-ages": Case(f"juveniles ages {{simulated}}/lengths.csv --max-lengths 80,135 {CSV}"),
    "juveniles-survival": Case(f"juveniles survival {{simulated}}/stages.csv {CSV}"),
    "juveniles-sites": Case(
        f"juveniles sites {SITES} --run {{run-steelhead}}/out --detection {MARKS} "
        f"--detection-by none {CSV}"
    ),
    "download": Case(
        "download --outlet -121.9003,47.902 --out inputs", numbers=False, downloads=True
    ),
    "run-counts": Case(
        f"{ELK} --life-history stream --escapement {SPAWNERS} --barriers {BARRIERS} --budget 100k",
        summary=True,
        **FROM_COUNTS,
    ),
    "run-healthy-years": Case(
        f"{ELK} --species coho --escapement {SPAWNERS} --healthy-years 2011-2015 --harvest-rate "
        "0.4",
        **FROM_COUNTS,
    ),
    "run-biostandard": Case(f"{ELK} --biostandard nicola --life-history stream", **IN_SPAWNERS),
    "run-redds": Case(
        f"{ELK} --life-history stream --redds {{simulated}}/redds.csv",
        corrected={"0.2.0": [*REFITTED, "*redd_factor"]},
    ),
    "run-roads": Case(
        f"{ELK} --life-history ocean --roads {{simulated}}/roads.geojson --unassessed 0.5 "
        "--default-cost 200k --budget 200k",
        corrected={
            "0.2.0": [*REFITTED, "*reference_points.*", "*crossings*name", "*barriers.name"]
        },
    ),
    "prioritize-counts": Case(f"prioritize {COUNTED} --budget 500k {CSV}", **IN_SPAWNERS),
    "scenario-counts": Case(f"scenario {COUNTED} --fix all {CSV}", **IN_SPAWNERS),
    "reference-points-counts": Case(f"reference-points --run {COUNTED} {CSV}", **IN_SPAWNERS),
    "abundance": Case(
        f"abundance --species chinook --area 777 --at -121.02,50.15 {CSV}", **IN_SPAWNERS
    ),
    "abundance-counts": Case(
        f"abundance --species steelhead --habitat-km 300 --escapement {SPAWNERS} {CSV}",
        **FROM_COUNTS,
    ),
    "abundance-counts-alone": Case(
        f"abundance --species chum --escapement {SPAWNERS} {CSV}", **FROM_COUNTS
    ),
    "abundance-sockeye": Case("abundance --species sockeye --lake-smax 20000"),
    "abundance-table": Case(f"abundance --table {{simulated}}/rivers.csv {CSV}", **IN_SPAWNERS),
    "simulate": Case(
        f"simulate {BROODS} --ages 4=0.7,5=0.3 --harvest-rate 0.3 --years 12 {CSV}",
        earlier={"0.2.0": "--steady-productivity"},
    ),
    "simulate-counts": Case(
        f"simulate {COUNTED} --fix all --years 12 {CSV}", corrected={"0.2.0": OUTLOOK}
    ),
    "simulate-run": Case(
        "simulate {run-population}/out --escapement-goal 2000 --years 12",
        corrected={"0.2.0": OUTLOOK},
    ),
    "stock-recruit-time-varying": Case(f"stock-recruit {BROODS} --time-varying {CSV}"),
}
