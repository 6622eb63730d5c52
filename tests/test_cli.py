"""`mvgof test` and `mvgof notebooks`."""

import json

import pandas as pd
import pytest
from matplotlib.image import imread

import mvgof_lite as gof
from mvgof_lite.cli import main
from mvgof_lite.reproduction import DATA
from mvgof_lite.reproduction.papers import NOTEBOOKS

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
