"""`mvgof test` and `mvgof notebooks`."""

import json
import re
import subprocess
import sys
import warnings

import matplotlib
import nbformat
import pandas as pd
import pytest
from matplotlib.image import imread

import mvgof_lite as gof
from mvgof_lite.cli import main
from mvgof_lite.nulls import FAMILIES
from mvgof_lite.reproduction import DATA
from mvgof_lite.reproduction.papers import NOTEBOOKS
from mvgof_lite.statistics import ALIASES, STATISTICS

IRIS = str(DATA / "iris.csv")


@pytest.fixture
def mvgof(capsys):
    def call(*arguments, status=0):
        assert main(list(map(str, arguments))) == status
        out, err = capsys.readouterr()
        return err if status else out

    return call


def test_the_default_says_what_it_used_and_left_out(mvgof):
    text = mvgof("test", IRIS)
    assert "Columns used: sepal_length, sepal_width, petal_length, petal_width." in text
    assert "left out: species" in text
    assert "evidence against this null" in text


@pytest.mark.filterwarnings("ignore:Coarsely")
def test_json_by_group_equals_the_library(mvgof, setosa):
    groups = json.loads(
        mvgof("test", IRIS, "--by", "species", "--statistic", "bhep", "mvks", "--seed", 4, "--json")
    )
    assert [(group["group"], group["n"]) for group in groups] == [
        ("setosa", 50),
        ("versicolor", 50),
        ("virginica", 50),
    ]
    expected = gof.goodness_of_fit(gof.Normal(), setosa, statistic="bhep", rng=4)
    test = groups[0]["tests"][0]
    assert (test["name"], test["statistic"], test["pvalue"]) == (
        "bhep",
        expected.statistic,
        expected.pvalue,
    )


@pytest.mark.parametrize("null", ["normal", "uniform", "beta", "morgenstern"])
def test_each_null_with_a_missing_value(mvgof, tmp_path, rng, null):
    rows = [f"{a},{b}" for a, b in rng.random((30, 2))]
    (tmp_path / "x.csv").write_text("\n".join(["a,b", "NA,0.5", *rows]))
    result = json.loads(
        mvgof("test", tmp_path / "x.csv", "--null", null, "--resamples", 19, "--json")
    )
    assert (result["n"], result["rows_dropped"], result["columns"]) == (30, 1, ["a", "b"])
    assert len(result["tests"]) >= 4


@pytest.mark.parametrize(
    "by", [["arm", "--by", "sex"], ["arm,sex"], ["arm", "sex"]], ids=["twice", "comma", "blank"]
)
def test_groups_of_several_columns_go_on_past_one_that_fails(mvgof, tmp_path, rng, by):
    frame = pd.DataFrame(rng.normal(size=(42, 4)), columns=list("wxyz"))
    frame["arm"], frame["sex"] = ["", "", *"ab" * 20], ["f"] * 22 + ["m"] * 20
    frame.to_csv(tmp_path / "x.csv", index=False)
    command = ["test", tmp_path / "x.csv", "--statistic", "bhep", "--resamples", 19, "--by", *by]
    failed, *others = json.loads(mvgof(*command, "--json"))
    assert failed["group"] == "(missing), f"
    assert failed["error"].endswith("2, where fitting 4 columns needs at least 6.")
    assert {each["group"]: each["n"] for each in others} == dict.fromkeys(
        ["a, f", "b, f", "a, m", "b, m"], 10
    )
    assert "== arm, sex = '(missing), f' ==\nNot tested: data has too few" in mvgof(*command)


def test_columns_may_be_given_more_than_once(mvgof):
    text = mvgof("test", IRIS, "--columns", "1", "--columns", "3,4", "--resamples", 19)
    assert "Columns used: sepal_length, petal_length, petal_width." in text


def test_a_plot_has_a_row_for_each_group(mvgof, tmp_path):
    mvgof(
        "test", IRIS, "--by", "species", "--columns", "1,sepal_width", "--plot", tmp_path / "p.png"
    )
    height, width, _ = imread(tmp_path / "p.png").shape
    assert height > 0.9 * width


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "No such file"),
        ([IRIS, "--columns", "species"], "Line 2 has 'setosa'"),
        ([IRIS, "--statistic", "shapiro"], "Did you mean 'mshapiro'"),
        ([IRIS, "--statistic", "kde"], "limited to 3 dimensions"),
        ([IRIS, "--null", "beta"], "row 2, column 'sepal_length'"),
        ([IRIS, "--by", "sepal_length", "--by", "species,2"], "group '5.1, setosa, 3.5', or any"),
        ([IRIS, "--sep", "kommas"], "--sep takes"),
        ([IRIS, "--plot", "picture.txt"], "--plot"),
    ],
)
def test_a_failure_is_one_clear_message(mvgof, arguments, message):
    assert message in mvgof("test", *arguments, status=1)


def test_copying_the_notebooks_keeps_the_readers_changes(mvgof, tmp_path):
    mvgof("notebooks", tmp_path)
    assert len(list(tmp_path.iterdir())) == len(list(NOTEBOOKS.glob("*.ipynb")))
    (tmp_path / "justel1994.ipynb").write_text("my notes")
    (tmp_path / "justel1997.ipynb").unlink()
    assert "justel1994.ipynb: yours differs" in mvgof("notebooks", tmp_path)
    assert (tmp_path / "justel1994.ipynb").read_text() == "my notes"
    assert (tmp_path / "justel1997.ipynb").exists()


def loaded_by(code):
    """The modules that a new interpreter holds after this code."""
    code += "\nimport sys; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    return set(done.stdout.split())


def test_help_and_version_load_no_numerical_library():
    modules = loaded_by(
        "import contextlib, mvgof_lite.cli as cli\n"
        "for words in (['--version'], ['--help'], ['test', '--help']):\n"
        "    with contextlib.suppress(SystemExit): cli.main(words)"
    )
    assert "mvgof_lite.cli" in modules and not {"numpy", "scipy", "numba", "pandas"} & modules


def test_names_and_submodules_load_at_their_first_use():
    loaded_by(
        "import mvgof_lite as gof\n"
        "assert set(gof.__all__) <= set(dir(gof)) and not hasattr(gof, 'nothing')\n"
        "assert gof.inference.goodness_of_fit is gof.goodness_of_fit\n"
        "from mvgof_lite import *\n"
        "assert [globals()[name].__name__ for name in gof.__all__] == gof.__all__"
    )


def test_the_help_names_every_null_and_statistic(capsys):
    with pytest.raises(SystemExit):
        main(["test", "--help"])
    words = set(re.findall(r"\w+", capsys.readouterr().out))
    assert {*FAMILIES, *STATISTICS, *ALIASES} <= words


@pytest.fixture
def as_json(mvgof, tmp_path):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    def call(frame, *arguments):
        frame.to_csv(tmp_path / "x.csv", index=False)
        text = mvgof("test", tmp_path / "x.csv", "--resamples", 199, "--json", *arguments)
        return json.loads(text, parse_constant=refuse)

    return call


@pytest.mark.filterwarnings("ignore:Tied")
@pytest.mark.parametrize(
    ("words", "steps"),
    [
        ([], [1, 0.5]),
        (["auto"], [1, 0.5]),
        (["none"], [None, None]),
        (["1/2"], [0.5, 0.5]),
        (["1,none"], [1, None]),
        (["1", "0.5"], [1, 0.5]),
        (["Weight=0.5"], [None, 0.5]),
        (["weight=0.5", "--resolution", "height=1"], [1, 0.5]),
    ],
)
def test_resolution_equals_the_library(as_json, rng, words, steps):
    frame = pd.DataFrame(rng.normal(70, 4, (80, 2)).round() / [1, 2], columns=["height", "weight"])
    found = as_json(frame, "--statistic", "hz", *["--resolution"] * bool(words), *words)
    options = {"statistic": ["bhep"], "n_resamples": 199, "rng": 0, "resolution": steps}
    expected = gof.goodness_of_fit(gof.Normal(), frame, **options)
    assert (found["resolution"], found["pvalue"]) == (steps, expected.pvalue)
    assert found["pvalue_floor"] == expected.pvalue_floor
    assert found["tests"][0]["pvalue_floor"] == 1 / 200


@pytest.mark.parametrize(
    "words",
    [["--resolution", step] for step in ("0,5", "-1", "nan", "fine", "", "a=1,2", "a=1,a=2", "1/0")]
    + [["--null", null] for null in ("norml", "normal(", "uniform(low=[0, 0])")],
)
def test_a_faulty_step_or_null_is_wrong_usage(capsys, words):
    with pytest.raises(SystemExit) as stop:
        main(["test", IRIS, *words])
    assert stop.value.code == 2 and words[0][2:] in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--resolution", "1,1"], "2 steps, for the columns sepal_length"),
        (["--resolution", "species=1"], "no column 'species'"),
        (["--adjust-for", "species", "--null", "t"], "needs --null normal"),
        (["--adjust-for", "species", "--by", "species"], "'species' is named twice"),
        (["--adjust-for", "sort"], "no column 'sort'"),
    ],
)
def test_options_that_do_not_fit_the_file(mvgof, words, message):
    assert message in mvgof("test", IRIS, *words, status=1)


def test_the_file_may_follow_an_option_with_several_values(mvgof):
    text = mvgof("test", "--resamples", 19, "--statistic", "HZ", "--adjust-for", "species", IRIS)
    assert "Adjusted for: species." in text and "'species' as 3 groups" in text


def test_adjusting_within_groups_equals_the_library(as_json, rng):
    frame = pd.DataFrame(rng.normal(size=(60, 3)), columns=["x", "y", "age"])
    frame["drug"], frame["site"], frame["sex"] = ["none", "a"] * 30, [1, 5, 9] * 20, "f"
    frame["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.permutation(60), "D")
    frame.loc[30:, "sex"] = "m"
    frame.loc[3, "age"] = frame.loc[4, "drug"] = frame.loc[40, "x"] = None
    terms = ["age,drug", "site:groups", "day"]
    groups = as_json(frame, "--by", "sex", "--adjust-for", *terms, "--statistic", "mardia")
    assert [(group["n"], group["rows_dropped"]) for group in groups] == [(28, 2), (29, 1)]
    for found, (_, rows) in zip(groups, frame.astype({"site": str}).groupby("sex")):
        expected = gof.goodness_of_fit(
            gof.Normal(),
            rows[["x", "y"]],
            design=rows[["age", "drug", "site", "day"]],
            **{"statistic": "mardia", "n_resamples": 199, "rng": 0, "nan_policy": "omit"},
        )
        assert found["design"] == {"age": None, "drug": 2, "site": 3, "day": None}
        assert list(found["tests"][0]["parts"]) == ["skewness", "kurtosis"]
        for name, part in expected.parts.items():
            assert found["tests"][0]["parts"][name] == pytest.approx(part._asdict())


def test_an_outlier_is_named_by_its_line_and_its_identifier(as_json, mvgof, tmp_path, rng):
    frame = pd.DataFrame(rng.normal(size=(60, 2)), columns=["x", "y"])
    frame["who"] = [f"P{i}" for i in range(60)]
    frame.loc[2, "x"], frame.loc[17, "y"] = None, 12
    found = as_json(frame, "--statistic", "mardia")["diagnosis"]
    assert (found["outliers"][0]["row"], found["outliers"][0]["label"]) == (19, "P17")
    assert (tmp_path / "x.csv").read_text().splitlines()[19 - 1].endswith("P17")
    assert list(found["skewed"]) == list(found["heavy_tailed"]) == ["y"]
    assert "'P17' in row 19" in mvgof("test", tmp_path / "x.csv", "--resamples", 199)


def test_a_known_box_is_not_fitted(as_json, rng):
    frame = pd.DataFrame(0.8 * rng.random((80, 2)), columns=["x", "y"])
    given = as_json(frame, "--null", "uniform(low=[0, 0], high=[1, 1])", "--statistic", "ks")
    assert (given["fitted"], given["given"]) == ({}, {"low": [0, 0], "high": [1, 1]})
    assert (
        given["pvalue"] < 0.02 < as_json(frame, "--null", "uniform", "--statistic", "ks")["pvalue"]
    )


def test_your_data_adjusts_rounds_and_stops_once_a_parameter_changes(capsys):
    cells = nbformat.read(NOTEBOOKS / "your_data.ipynb", 4).cells
    parameters, imports, set_up, *rest = (cell.source for cell in cells if cell.cell_type == "code")
    names = {}
    with matplotlib.rc_context(), warnings.catch_warnings():
        exec(parameters, names)
        names.update(preset="quick", statistics="hz", adjust_for="species", resolution="0.1")
        for cell in (imports, set_up, *rest[:2]):
            exec(cell, names)
        assert (names["result"].design, names["result"].n) == ({"species": 3}, 150)
        assert "given as steps of 0.1" in capsys.readouterr().out
        names["resolution"] = None
        for cell in rest:
            if "run." in cell:
                with pytest.raises(ValueError, match="The parameter resolution was"):
                    exec(cell, names)
