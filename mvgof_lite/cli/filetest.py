"""`mvgof test`: a battery on a file's columns, as text, JSON or a picture."""

import argparse
import csv
import io
import json
import math
import textwrap
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..datafile import Table, read_table
from ..inference.diagnosis import Diagnosis
from ..inference.results import BatteryResult
from ..inference.testing import goodness_of_fit
from ..montecarlo.notice import one_notice
from ..nulls import Normal, Null, parse_null
from ..sample.validation import TRANSPOSED
from ..statistics import as_statistic, default_battery
from ..storage.staging import write_whole

_MOST_PLOTTED = 30
_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def run(arguments: argparse.Namespace) -> None:
    names = [name for given in arguments.statistic or [] for name in given.split(",")]
    statistics = [as_statistic(name) for name in names or default_battery(arguments.null)]
    _check_picture_path(arguments.plot)
    null = parse_null(arguments.null)
    if arguments.adjust_for and not (isinstance(null, Normal) and null.is_family):
        raise ValueError("--adjust-for tests residuals for normality, so it needs --null normal.")
    table = _read(arguments)
    grouped, samples = table.groups is not None, table.samples()
    if arguments.plot and len(samples) > _MOST_PLOTTED:
        raise ValueError(
            f"--plot draws at most {_MOST_PLOTTED} groups, and there are {len(samples)}."
        )
    options = {
        "statistic": statistics,
        "n_resamples": arguments.resamples,
        "rng": arguments.seed,
        "nan_policy": "omit",
        "resolution": table.resolution(arguments.resolution),
    }
    outcomes, sizes = {}, np.array([len(rows) for rows, _ in samples.values()])
    with one_notice() as notice:
        for i, (group, (rows, design)) in enumerate(samples.items()):
            notice.repeats = float(np.minimum(sizes[i:] / max(sizes[i], 1), 1).sum())
            outcomes[group] = _test(null, rows, options | {"design": design}, grouped)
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
        print(json.dumps(_finite(objects if grouped else objects[0]), indent=2))
        return
    print(table)
    for group, each in outcomes.items():
        if table.groups is not None:
            print(f"\n== {table.groups.name} = {group!r} ==", end="")
        print(f"\nNot tested: {each}" if isinstance(each, str) else f"\n{_as_text(each, table)}")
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
        adjust_for=arguments.adjust_for,
        missing=arguments.missing,
    )


def _test(null: Null, rows: Any, options: dict[str, Any], grouped: bool) -> Any:
    """The result for these rows, or the reason why they cannot be tested."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the result repeats them
        try:
            return goodness_of_fit(null, rows, **options)
        except ValueError as error:
            return str(error).removesuffix(TRANSPOSED if grouped else "")


def _as_text(result: BatteryResult, table: Table) -> str:
    rows = [row for row, _ in result.diagnosis.outliers] if result.diagnosis else []
    return f"{result}\n{textwrap.fill(table.whereabouts(rows), 88)}" if rows else str(result)


def _as_json(result: BatteryResult, table: Table, arguments: argparse.Namespace) -> dict[str, Any]:
    tests = [
        {
            "name": name,
            "statistic": test.statistic,
            "pvalue": test.pvalue,
            "pvalue_error": test.pvalue_error,
            "pvalue_floor": test.pvalue_floor,
            "method": test.method,
            "parts": {name: part._asdict() for name, part in test.parts.items()},
        }
        for name, test in result.tests.items()
    ]
    parameters = {k: np.asarray(v).tolist() for k, v in result.null.parameters.items()}
    fitted = parse_null(arguments.null).is_family
    return {
        "n": result.n,
        "columns": result.columns,
        "left_out": table.left_out,
        "rows_dropped": result.n_dropped,
        "resolution": result.resolution,
        "design": result.design,
        "null": arguments.null,
        "fitted": parameters if fitted else {},
        "given": {} if fitted else parameters,
        "seed": arguments.seed,
        "tests": tests,
        "skipped": result.skipped,
        "pvalue": result.pvalue,
        "pvalue_error": result.pvalue_error,
        "pvalue_floor": result.pvalue_floor,
        "stand_in_rows": result.stand_in_rows,
        "diagnosis": _diagnosis(result.diagnosis, table) if result.diagnosis else None,
        "notes": table.notes + result.notes,
    }


def _diagnosis(found: Diagnosis, table: Table) -> dict[str, Any]:
    return {
        "outliers": [
            {"row": int(row), "label": table.row_name(row), "distance": distance}
            for row, distance in found.outliers
        ],
        "outlier_threshold": found.outlier_threshold,
        "skewed": dict(found.skewed),
        "heavy_tailed": dict(found.heavy_tailed),
        "light_tailed": dict(found.light_tailed),
    }


def _finite(value: Any) -> Any:
    """JSON has no infinity and no NaN, so each becomes null."""
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _check_picture_path(path: Path | None) -> None:
    if path and path.suffix.lower() not in _PICTURES:
        raise ValueError(f"--plot needs a name that ends in one of {', '.join(_PICTURES)}.")
    if path and not path.parent.is_dir():
        raise ValueError(f"--plot needs a folder that exists, and {path.parent} is not one.")


def _save_picture(results: dict[str, BatteryResult], path: Path) -> None:
    from matplotlib.figure import Figure

    from ..inference.plots import plot_results

    picture = io.BytesIO()
    plot_results(results, Figure).savefig(picture, format=path.suffix.lower()[1:], dpi=120)
    write_whole(path, picture.getvalue())
