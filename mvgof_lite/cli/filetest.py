"""`mvgof test`: a battery on a file's columns, as text, JSON or a picture."""

import argparse
import csv
import io
import json
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .._storage import write_whole
from ..datafile import Table, read_table
from ..inference import goodness_of_fit
from ..nulls import FAMILIES
from ..results import BatteryResult, plot_results
from ..statistics import as_statistic, default_battery
from ..validation import TRANSPOSED

_MOST_PLOTTED = 30
_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def run(arguments: argparse.Namespace) -> None:
    names = [name for given in arguments.statistic or [] for name in given.split(",")]
    statistics = [as_statistic(name) for name in names or default_battery(arguments.null)]
    _check_picture_path(arguments.plot)
    table = _read(arguments)
    grouped = table.groups is not None
    parts = table.numbers.groupby(table.groups, sort=False) if grouped else [("", table.numbers)]
    if arguments.plot and len(parts) > _MOST_PLOTTED:
        raise ValueError(
            f"--plot draws at most {_MOST_PLOTTED} groups, and there are {len(parts)}."
        )
    outcomes = {str(group): _test(arguments, statistics, rows) for group, rows in parts}
    results = {group: each for group, each in outcomes.items() if not isinstance(each, str)}
    if not results:
        group, reason = next(iter(outcomes.items()))
        where = f", group {group!r}" + ", or any other" * (len(outcomes) > 1) if grouped else ""
        raise ValueError(f"Cannot test {arguments.file}{where}. {reason}")
    if arguments.plot:
        _save_picture(results, arguments.plot)
    if arguments.json:
        objects = [
            ({"group": group} if grouped else {})
            | ({"error": each} if isinstance(each, str) else _as_json(each, table, arguments))
            for group, each in outcomes.items()
        ]
        print(json.dumps(objects if grouped else objects[0], indent=2))
        return
    print(table)
    for group, each in outcomes.items():
        if table.groups is not None:
            print(f"\n== {table.groups.name} = {group!r} ==", end="")
        print(f"\nNot tested: {each}" if isinstance(each, str) else f"\n{each}")
    if len(results) > 1:
        print(f"\nThe p-values are not adjusted for testing {len(results)} groups.")


def _read(arguments: argparse.Namespace) -> Table:
    given = csv.reader(arguments.columns or [], skipinitialspace=True)
    return read_table(
        arguments.file,
        [name for names in given for name in names] or None,
        arguments.by,
        header={"yes": True, "no": False}.get(arguments.header),
        decimal={"point": ".", "comma": ","}.get(arguments.decimal),
        encoding=arguments.encoding,
        sheet=arguments.sheet,
        sep=arguments.sep,
    )


def _test(arguments: argparse.Namespace, statistics: list[Any], rows: Any) -> BatteryResult | str:
    """The result for these rows, or the reason why they cannot be tested."""
    options = {"n_resamples": arguments.resamples, "rng": arguments.seed, "nan_policy": "omit"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the result repeats them
        try:
            return goodness_of_fit(
                FAMILIES[arguments.null](), rows, statistic=statistics, **options
            )
        except ValueError as error:
            return str(error).removesuffix(TRANSPOSED if arguments.by else "")


def _as_json(result: BatteryResult, table: Table, arguments: argparse.Namespace) -> dict[str, Any]:
    tests = [
        {
            "name": name,
            "statistic": test.statistic if math.isfinite(test.statistic) else None,
            "pvalue": test.pvalue,
            "pvalue_error": test.pvalue_error,
            "method": test.method,
        }
        for name, test in result.tests.items()
    ]
    return {
        "n": result.n,
        "columns": result.columns,
        "left_out": table.left_out,
        "rows_dropped": result.n_dropped,
        "null": arguments.null,
        "fitted": {k: np.asarray(v).tolist() for k, v in result.null.parameters.items()},
        "seed": arguments.seed,
        "tests": tests,
        "skipped": result.skipped,
        "pvalue": result.pvalue,
        "pvalue_error": result.pvalue_error,
        "notes": table.notes + result.notes,
    }


def _check_picture_path(path: Path | None) -> None:
    if path and path.suffix.lower() not in _PICTURES:
        raise ValueError(f"--plot needs a name that ends in one of {', '.join(_PICTURES)}.")
    if path and not path.parent.is_dir():
        raise ValueError(f"--plot needs a folder that exists, and {path.parent} is not one.")


def _save_picture(results: dict[str, BatteryResult], path: Path) -> None:
    import matplotlib

    matplotlib.use("agg")

    picture = io.BytesIO()
    plot_results(results).savefig(picture, format=path.suffix.lower()[1:], dpi=120)
    write_whole(path, picture.getvalue())
