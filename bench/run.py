#!/usr/bin/env python3
"""Measures mlss beside its peers, on Linux, and prints Markdown tables.

It exits with 1 if a command fails or gives a wrong answer. A missed target is only reported.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import chart
import machine
from changes import changes, overload, reliability
from commands import Bench
from growth import formats, lines
from measuring import Failure, Runner, find_tool
from peers import kernels, peers
from repair import repair
from targets import targets

GROUPS = {group.__name__: group
          for group in (targets, changes, overload, peers, kernels, lines, formats, repair,
                        reliability)}
CHARTS = {"peers": chart.bars, "overload": chart.curves}
METHOD = """\
A time is the whole process's shortest wall time, among interleaved pairs of runs with a warm cache.
Peak memory is the largest resident size in any run. "Plain" is `openssl dgst -sha256 -sign` or
`-verify` on the same file, and for a folder `find -type f -print0 | xargs -0 sha256sum`. It has the
same key as mlss: ECDSA P-256, because `openssl dgst` cannot use Ed25519.
"""


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("groups", nargs="*", metavar="GROUP",
        help=f"{', '.join(GROUPS)} (default: all but the last)")
    add("--build", type=Path, default=Path(__file__).resolve().parents[1] / "build-bench",
        metavar="FOLDER", help="a build with -DMLSS_BENCH=ON (default: build-bench)")
    add("--data", type=Path, metavar="FOLDER",
        help="where inputs are kept, about 10 GB (default: data in the build's folder)")
    add("--scale", type=float, default=1.0, help="multiply the inputs' sizes, as in 0.01")
    add("--runs", type=int, help="runs of each command (default: 4, 10 or 202, by its speed)")
    add("--json", type=Path, metavar="FILE", help="write the figures, in seconds and bytes")
    add("--charts", type=Path, metavar="FOLDER", help="write peers.svg and overload.svg there")
    args = parser.parse_args()
    args.groups = args.groups or list(GROUPS)[:-1]
    args.mlss = args.build.resolve() / "mlss"
    args.measure = args.build.resolve() / "bench" / "bench_measure"
    if unknown := [name for name in args.groups if name not in GROUPS]:
        parser.error(f"there is no group '{unknown[0]}'; choose from {', '.join(GROUPS)}")
    if not 0 < args.scale < float("inf") or (args.runs is not None and args.runs < 1):
        parser.error("--scale and --runs must be above 0")
    for path in (args.json, args.charts and args.charts / "charts"):
        if path and not path.parent.is_dir():
            parser.error(f"there is no folder {path.parent} to write {path.name} in")
    if not (args.mlss.exists() and args.measure.exists() and find_tool("openssl")):
        parser.error(f"this needs openssl, and the programs in {args.build}; run `make bench`")
    return args


def report(bench: Bench, args: argparse.Namespace) -> None:
    facts = machine.describe(bench.mlss)
    if args.scale != 1:
        facts["Scale"] = f"{args.scale:g} of the sizes that the targets are set for"
    print("# Benchmarks\n", *(f"- {name}: {fact}" for name, fact in facts.items()), "", METHOD,
          sep="\n", flush=True)
    tables = {}
    for name in args.groups:
        tables[name] = GROUPS[name](bench)
        print(tables[name].markdown(), flush=True)
    if bench.failures:
        print("## Failed\n", *(f"- {failure}" for failure in bench.failures), sep="\n")
    if args.json:
        results = {"machine": facts, "failures": bench.failures,
                   **{name: table.rows for name, table in tables.items()}}
        args.json.write_text(json.dumps(results, indent=1) + "\n", encoding="utf-8")
    for name, draw in CHARTS.items():
        if args.charts and name in tables and tables[name].rows:
            (args.charts / f"{name}.svg").write_text(draw(tables[name]), encoding="utf-8")


def main() -> int:
    args = parse_arguments()
    cache = (args.data or args.build / "data").resolve()
    try:
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="scratch-", dir=cache) as scratch:
            runner = Runner(args.measure, Path(scratch), args.runs)
            bench = Bench(args.mlss, runner, cache, args.scale)
            report(bench, args)
    except (Failure, OSError) as error:
        print(f"bench: {error}", file=sys.stderr)
        return 1
    return 1 if bench.failures else 0


if __name__ == "__main__":
    sys.exit(main())
