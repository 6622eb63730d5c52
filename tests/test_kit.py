"""What a notebook's author and reader do with the kit."""

import gc
import math
import re
import weakref

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import cube

import mvgof_lite as gof
from mvgof_lite import reproduction as rep
from mvgof_lite.reproduction import notebook, simulator
from mvgof_lite.reproduction.records import COLUMNS, read_table

RIGHT = rep.Percentiles(
    statistic="ks", null=cube(), sizes=[10, 11, 12], alphas=[0.25, 0.1, 0.05], replications=2000
)
WRONG = RIGHT.but(statistic=rep.Formula(lambda n, d: 1.1 * d, "ks"))


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    monkeypatch.setattr(
        notebook, "display", lambda bundle, **_: outputs.append(bundle.get("text/html", ""))
    )
    return outputs


@pytest.fixture
def names(tmp_path):
    unset = dict.fromkeys(["tables", "sizes", "replications"])
    return unset | {"preset": "paper", "seed": 0, "workers": 1, "output_dir": tmp_path}


def judged(names, *parts):
    run = rep.Paper("justel1994", names)
    run.table(1, "A caption.", *parts)
    run.finish()
    return [read_table(names["output_dir"] / "justel1994", name) for name in ("parts", "cells")]


@pytest.mark.parametrize(
    ("design", "reading", "verdict", "of_cells"),
    [
        (RIGHT, None, "agrees", "agrees"),
        (RIGHT, rep.explained("other", WRONG), "agrees", "agrees"),
        (WRONG, rep.unstated("other", RIGHT), "unstated", "explained"),
        (None, rep.unstated("other", RIGHT), "unstated", "explained"),
        (WRONG, rep.explained("other", RIGHT), "explained", "explained"),
        (WRONG, rep.explained("other", WRONG), "differs", "differs"),
        (WRONG, rep.candidate("other", RIGHT), "differs", "differs"),
        (WRONG, None, "differs", "differs"),
    ],
)
def test_the_verdicts(design, reading, verdict, of_cells, names, shown):
    parts, cells = judged(names, rep.Part("all", design, reading))
    assert list(parts[["cells", "verdict"]].iloc[0]) == [9, verdict]
    assert set(cells["verdict"]) == {of_cells}
    assert cells["recomputed"].equals(
        cells["under_reading" if of_cells == "explained" else "as_written"]
    )
    assert ("✓" in shown[0]) == (verdict == "agrees")
    assert list(cells) == COLUMNS["cells"]


def test_private_data_make_a_part_unavailable(names, shown):
    parts, cells = judged(names, rep.Part("all", lambda: {"n=10, alpha=0.25": None}))
    assert [*parts["verdict"], *cells["verdict"]] == ["unavailable"] * 2


def test_a_later_part_takes_its_cells_and_says_that_it_was_split_off(names, shown):
    parts, cells = judged(
        names, rep.Part("most", RIGHT), rep.Part("last", WRONG, only="n=12", split=True)
    )
    assert list(parts["cells"]) == [6, 3]
    assert list(cells["part_verdict"]) == ["agrees"] * 6 + ["differs"] * 3
    assert list(parts["note"]) == ["", "Set apart after seeing the fit."]


def test_a_weak_run_says_so_beside_the_verdict(names, shown):
    near = RIGHT.but(statistic=rep.Formula(lambda n, d: 1.03 * d, "ks"))
    part = rep.Part("all", near, rep.explained("other", RIGHT))
    assert list(judged(names, part)[0][["verdict", "note"]].iloc[0]) == ["explained", ""]
    (note,) = judged(names | {"replications": 100}, part)[0]["note"]
    assert "cannot tell the two readings apart" in note
    assert "A weak run" in note
    assert "A weak run" in shown[-2]


def test_a_reading_must_cover_its_part(names, shown):
    with pytest.raises(ValueError, match="lacks the cell"):
        judged(names, rep.Part("all", WRONG, rep.explained("other", RIGHT.but(sizes=[10]))))


def test_designs_that_draw_the_same_samples_draw_them_once(names, monkeypatch):
    calls = []
    monkeypatch.setattr(
        simulator, "simulate", lambda **k: calls.append(k["n"]) or gof.simulate(**k)
    )
    run = rep.Paper("justel1994", names)
    together = run.values({"a": RIGHT, "b": RIGHT.but(statistic="ks_approx"), "c": WRONG})
    assert calls == [10, 11, 12]
    alone = rep.Paper("justel1994", names).values(RIGHT.but(statistic="ks_approx"))
    assert list(together.filter(like="b, ")) == list(alone)


def test_a_tables_draws_are_freed_without_a_search_for_cycles(names, shown):
    made = []

    def noted(n, values):
        made.append(weakref.ref(result := values + 0))
        return result

    run = rep.Paper("justel1994", names)
    gc.disable()
    try:
        run.table(1, "A caption.", rep.Part("all", RIGHT.but(statistic=rep.Formula(noted, "ks"))))
        assert [each() is None for each in made] == [True] * 3
    finally:
        gc.enable()


def test_a_power_design_against_a_known_law(names):
    study = rep.Power(
        test="z",
        statistic=gof.Batched(lambda null, x: x.sum(axis=(1, 2)) / 2),
        null=gof.Normal([0], [[1]]),
        alternatives={"up": gof.Normal([1], [[1]])},
        sizes=[4],
        replications=10_000,
        critical=rep.Simulated(10_000),
    )
    designs = {
        "simulated": study,
        "fixed": study.but(critical=2),
        "halved": study.but(critical=rep.Simulated(10_000, share=0.5)),
    }
    powers = rep.Paper("justel1994", names).values(designs)
    assert list(powers) == pytest.approx([0.6388, 0.5, 0.516], abs=0.015)  # Φ(2 − cut-off)


def test_a_function_that_the_reader_changes_is_run_again(names):
    run, scale = rep.Paper("justel1994", names), [1]
    design = RIGHT.but(statistic=gof.Batched(lambda null, x: scale[0] * x[:, 0, 0]))
    before, scale[0] = run.values(design), 2
    assert np.allclose(run.values(design), 2 * before)


@pytest.mark.parametrize(
    "change", [{"seed": 1}, {"preset": "quick"}, {"tables": [2]}, {"sizes": "nonsense"}]
)
def test_a_changed_parameter_stops_every_use(change, names, shown):
    run = rep.Paper("justel1994", names)
    kept = run.parameters
    run.table(1, "", rep.Part("all", RIGHT))
    names |= change
    uses = [
        lambda: run.table(1, "", rep.Part("all", RIGHT)),
        lambda: run.values(RIGHT),
        lambda: run.rng("picture"),
        lambda: run.show(pd.DataFrame([1]), ""),
        lambda: run.figure(plt.figure(), "", ""),
        lambda: run.claim("", "")(list),
        lambda: kept.workers,
        run.finish,
    ]
    for use in uses:
        with pytest.raises(ValueError, match=f"parameter {next(iter(change))} was .* Run All"):
            use()
    assert not list(names["output_dir"].iterdir())


def test_another_spelling_of_a_parameter_is_no_change(names):
    names["sizes"] = "[20, 50]"
    run = rep.Paper("justel1994", names)
    names["sizes"] = [20, 50]
    assert run.parameters.sizes == [20, 50]
    names["sizes"].append(60)
    with pytest.raises(ValueError, match="sizes"):
        run.wants(1)


def test_claims_get_four_answers_and_wait_for_their_tables(names, shown):
    run = rep.Paper("justel1994", names)
    for name, checks in {"a": [True, True], "b": [True, False], "c": False}.items():
        run.claim("Section 1", name)(lambda checks=checks: (checks, "Why."))
    run.claim("Section 1", "e", main=True)(lambda: ([], "Why.", "Ours."))
    with pytest.raises(ValueError, match="needs Table 4"):
        run.claim("Section 4", "d", on=4)(list)
    run.finish()
    claims = read_table(names["output_dir"] / "justel1994", "claims")
    assert list(claims["answer"]) == ["holds", "holds in part", "does not hold", "not scored"]
    assert list(claims["passed"]) == [2, 1, 0, 0]
    assert list(claims["cases"]) == [2, 2, 1, 0]
    assert list(claims["main"]) == ["no", "no", "no", "yes"]
    assert "Our own case, not scored:</i> Ours." in shown[3]


def test_a_tie_counts_neither_for_nor_against_a_lead():
    assert list(rep.ahead([0.1, 0.01, -0.01, -0.1])) == [True, False]


def test_a_partial_run_skips_what_it_did_not_ask_for(names, shown):
    run = rep.Paper("justel1994", names | {"tables": [2]})
    run.table(1, "", rep.Part("all", RIGHT))
    for step in (
        run.claim("", ""),
        run.finding("open", "", on=1),
        run.extra(""),
        run.drawing("", "", on=1),
    ):
        assert step(pytest.fail) is None
    assert shown == []


def test_a_notebook_keeps_fuller_results_aside(names, shown, capsys):
    full, _ = judged(names, rep.Part("all", RIGHT))
    judged(names | {"preset": "quick"}, rep.Part("all", RIGHT))
    assert "kept aside" in capsys.readouterr().out
    assert read_table(names["output_dir"] / "kept-1/justel1994", "parts").equals(full)


@pytest.mark.parametrize("reading", [RIGHT, WRONG])
def test_a_finding_says_when_the_run_does_not_bear_it_out(reading, names, shown):
    run = rep.Paper("justel1994", names)
    run.table(1, "", rep.Part("all", WRONG, rep.explained("other", reading)))
    run.finding("mismatch", "It fits.", on=1)(lambda: f"{run.part(1, 'all').other}; -0.00, -0.5.")
    assert ("does not bear that out" in shown[-1]) == (reading is WRONG)
    assert "; 0.00, −0.5." in shown[-1]


def test_rows_are_pooled_alone_and_the_worst_decides(names, shown):
    rows = ["n=10", "n=11", "n=12"]
    alone = judged(names, *(rep.Part(row, RIGHT, only=row) for row in rows))[0]
    together = judged(names, rep.Part("all", RIGHT, rows=rows))[0].iloc[0]
    assert together["p_as_written"] == pytest.approx(min(1, 3 * alone["p_as_written"].min()), 1e-4)
    one_wrong = [RIGHT.but(sizes=[10, 12]), WRONG.but(sizes=[11])]
    part = judged(names, rep.Part("all", one_wrong, rows=rows))[0].iloc[0]
    assert part["verdict"] == "differs"
    assert "in n=11, the worst row" in part["evidence_as_written"]
    with pytest.raises(ValueError, match="must have one of the labels"):
        judged(names, rep.Part("all", RIGHT, rows=rows[:2]))


def nearly_printed(table, test, errors):
    """Rates that lie so many of the paper's standard errors from its cells of one test."""
    cells = rep.papers.published("kesemen2021").query(
        f"item == 'table_{table}' and row == '{test}'"
    )
    shares = cells["published"].astype(float)
    shares += errors * np.sqrt(shares * (1 - shares) / 10_000)
    return lambda: {
        f"{test}, {n}": rep.rate(np.arange(10**5) < share * 10**5, rep.AtLeast(10_000))
        for n, share in zip(cells["column"], shares)
    }


def test_a_routine_is_judged_once_and_each_table_carries_that_verdict(names, shown):
    def parts(routine, **changes):
        run, tables = rep.Paper("kesemen2021", names | changes), {}
        for t in (9, 10, 13, 15):
            reading = rep.explained("other", nearly_printed(t, "J", 0), "a slip")
            tables[t] = [rep.Part("J", nearly_printed(t, "J", 1.3), reading, routine=routine)]
        run.judge(tables)
        run.table(10, "A caption.")
        run.finish()
        return read_table(names["output_dir"] / "kesemen2021", "parts").set_index("item")

    assert set(parts("")["verdict"]) == {"agrees"}
    together = parts("J")
    assert (
        together[["verdict", "role", "cause"]].to_numpy().tolist()
        == [["explained", "rival", "a slip"]] * 4
    )
    assert list(together["detects"] == math.inf) == [False, False, False, True]  # Table 15 is all 1
    assert "the 24 cells of J in Tables 9, 10, 13 and 15" in shown[-2]
    assert parts("J", tables=[10]).equals(together.loc[["table_10"]])


@pytest.mark.parametrize(("errors", "near"), [(0.5, False), (1.5, True), (3, False)])
def test_a_part_near_the_threshold_is_marked(errors, near, names, shown):
    run = rep.Paper("kesemen2021", names)
    run.table(10, "", rep.Part("J", nearly_printed(10, "J", errors)))
    assert ("Near the threshold" in shown[0]) == near


def test_the_summary_gives_a_cause_its_size_and_its_effect(names, shown):
    run = rep.Paper("justel1994", names)
    run.table(1, "", rep.Part("all", WRONG, rep.explained("other", RIGHT, "a slip")))
    run.finding("mismatch", "It fits.", on=1, cause="a slip")(lambda: ("Far.", "Why.", "So."))
    run.finish()
    assert "Far. Why. So." in shown[-2]
    cells = re.findall(r">([^<>]+)</td>", shown[-1])
    assert cells[-4:] == ["a slip", "Table 1: own method", "Far.", "So."]
