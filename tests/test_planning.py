"""What a test does by default: stand-in samples, early stopping, and the notice of a long wait."""

import time

import numpy as np
import pytest
from scipy import stats

import mvgof_lite as gof
from mvgof_lite.cli import main
from mvgof_lite.inference import budget, diagnosis, stand_in
from mvgof_lite.inference.aliases import Aliases
from mvgof_lite.inference.stand_in import standing_in
from mvgof_lite.inference.subject import as_subject
from mvgof_lite.montecarlo import notice
from mvgof_lite.statistics import as_statistic, default_battery

BATTERY = default_battery("normal")
FITTED = gof.Normal()


def normal(n, d, seed=0):
    return np.random.default_rng(seed).normal(size=(n, d))


def set_up(x, names, design=None, null=FITTED):
    subject = as_subject(null, x, "raise", "auto", design)
    experiment = subject.experiment(0, 1, False)
    return experiment, subject, [experiment.prepare(as_statistic(name)) for name in names]


def test_a_large_sample_gets_precise_p_values_and_is_told_how():
    x = np.random.default_rng(0).standard_t(12, (6000, 3)).round(2)
    result = gof.goodness_of_fit(FITTED, x, statistic=BATTERY, rng=0)
    assert (result.n_resamples, result.stand_in_rows) == (1999, 800)
    assert result.pvalue <= 0.001
    assert "800 rows, which stand in for 6,000" in result.tests["energy"].method
    assert "rounded alike" not in repr(result)
    for name, test in result.tests.items():
        assert test.statistic == pytest.approx(gof.evaluate(FITTED, x, statistic=name), rel=1e-9)


@pytest.mark.filterwarnings("ignore:With so few")
def test_a_given_count_takes_resamples_of_full_size():
    x = normal(3000, 3)
    result = gof.goodness_of_fit(FITTED, x, statistic=BATTERY, n_resamples=19, rng=0)
    assert result.stand_in_rows is None
    for name in ("bhep", "energy"):  # a single test shares nothing
        alone = gof.goodness_of_fit(FITTED, x, statistic=name, n_resamples=19, rng=0)
        assert result.tests[name].null_distribution == pytest.approx(alone.null_distribution)


@pytest.mark.parametrize(
    ("x", "names", "options"),
    [
        (normal(2000, 3), ["energy"], {}),
        (normal(3000, 21), ["energy"], {}),
        (normal(3000, 3).round(), ["mardia"], {}),
        ((normal(20_000, 1) * 3).round(), ["bhep"], {}),
        ((normal(3000, 1) * 2).round(), ["energy"], {}),
        (normal(3000, 3), ["energy", "mvks"], {}),
        (normal(3000, 3), [gof.BHEP(beta=9)], {}),
        (normal(3000, 3), ["energy"], {"null": gof.Normal(np.zeros(3), np.eye(3))}),
        (normal(3000, 3), ["energy"], {"design": (np.arange(3000) % 100).astype(str)}),
        (normal(3000, 3), ["energy"], {"design": np.arange(3000).clip(0, 20).astype(str)}),
        ((normal(9000, 1) * 5).round(), ["energy"], {"design": np.arange(9000) % 2 == 0}),
    ],
)
def test_no_stand_in_where_its_level_is_not_shown(x, names, options):
    assert standing_in(*set_up(x, names, **options)) is None


@pytest.mark.parametrize(
    "statistic", ["bhep", "energy", gof.Mardia(part="skewness"), gof.Mardia(part="kurtosis")]
)
def test_moved_scores_have_the_mean_of_the_full_size_and_unmoved_ones_do_not(statistic):
    """So few rows stand in here that every correction is large."""
    small, large = (set_up(normal(n, 8), [])[0] for n in (40, 120))
    moved = stand_in.moved(as_statistic(statistic), 40, 120, 8, None)
    full = large.simulate([moved.of], 3000, scores=True)[:, 0]
    plain, corrected = small.simulate([moved.of, moved], 3000, scores=True).T
    assert stats.ttest_ind(corrected, full, equal_var=False).pvalue > 0.001
    assert stats.ttest_ind(plain, full, equal_var=False).pvalue < 1e-9
    if getattr(statistic, "part", "") == "kurtosis":  # its spread is corrected too
        assert corrected.std() == pytest.approx(full.std(), rel=0.06)
        assert plain.std() < 0.9 * full.std()


def test_the_sum_over_aliases_is_a_known_lattice_sum():
    """With |t| = 2π|k|/h, on a line and on a square lattice."""
    step = 1e-3
    line, square = (Aliases.of(np.eye(d), np.full(d, step)).power_sum(d) for d in (1, 2))
    assert line == pytest.approx(step**2 / 12, rel=1e-6)
    assert square == pytest.approx(9.0336217 * (step / (2 * np.pi)) ** 3, rel=1e-5)


@pytest.mark.parametrize(("n", "d", "step"), [(4000, 1, 0.2), (2500, 2, 0.33)])
def test_the_stand_in_has_the_law_of_rounded_resamples_of_full_size(n, d, step):
    x = (normal(n, d) / step).round() * step
    experiment, subject, ready = set_up(x, ["bhep", "energy", "doornik_hansen", "mardia"])
    small, moved = standing_in(experiment, subject, ready)
    full = experiment.simulate(ready, 500, scores=True)
    standing = small.simulate(moved, 500, scores=True)
    assert moved[1].rounding > 3 * full[:, 1].std()  # leaving it out would fail
    assert stats.ks_2samp(full, standing).pvalue.min() > 0.001


def test_a_battery_stops_only_when_every_p_value_is_plainly_large():
    def run(x, **options):
        return gof.goodness_of_fit(FITTED, x, statistic=BATTERY, rng=0, **options)

    results = [run(normal(200, 4, seed)) for seed in range(3)]
    stopped = [result for result in results if "stopped" in result.method]
    assert len(stopped) >= 2
    for result in stopped:
        assert result.n_resamples in budget.LOOKS
        assert min(test.pvalue for test in [result, *result.tests.values()]) > 0.05
    seed = results.index(stopped[0])
    assert run(normal(200, 4, seed), workers=map).pvalue == stopped[0].pvalue
    assert run(normal(200, 4, seed), n_resamples=2500).n_resamples == 2500
    assert run(normal(200, 4) ** 2).pvalue <= 0.001


def test_the_limiting_thresholds_of_a_diagnosis_are_passed_as_often_as_they_say():
    resampler = set_up(normal(5000, 2) @ [[1, 0.9], [0, 0.4]], [])[1].resampler
    rng = np.random.default_rng(5)
    extremes = np.vstack([diagnosis._extremes(resampler, 5000, 20, rng) for _ in range(40)])
    passed = (extremes > diagnosis._limiting(resampler, 5000, 2)).sum(axis=0)
    for count, level in zip(passed, (0.05, 0.05, 0.025, 0.025)):
        assert stats.binomtest(count, 800, level).pvalue > 0.001


class Started(Exception):
    pass


def never_run(work, chunks):
    raise Started


@pytest.mark.parametrize(
    ("count", "options", "in_notebook", "told"),
    [
        (10**5, {}, False, True),
        (100, {}, False, False),
        (10**5, {"progress": False}, False, False),
        (10**5, {}, True, False),
    ],
)
def test_a_long_call_says_so_before_it_starts(
    count, options, in_notebook, told, capsys, monkeypatch
):
    monkeypatch.setattr(notice, "in_notebook", lambda: in_notebook)
    monkeypatch.setattr(notice, "someone_is_watching", lambda: False)
    monkeypatch.setattr(notice, "thread_count", lambda workers: 2)
    options = options | {"statistic": "energy", "n_resamples": count, "workers": never_run}
    with pytest.raises(Started):
        gof.goodness_of_fit(FITTED, normal(3000, 3), **options)
    assert ("This may take about" in capsys.readouterr().err) == told


def test_a_slow_statistic_of_ones_own_is_noticed_by_its_pace(capsys, monkeypatch):
    monkeypatch.setattr(notice, "LONG_SECONDS", 0.1)
    monkeypatch.setattr(notice, "_TIMED_SECONDS", 0)
    slow = gof.Batched(lambda null, x: time.sleep(0.02) or x[:, 0, 0])
    gof.goodness_of_fit(FITTED, normal(4096, 2), statistic=slow, n_resamples=64, workers=map)
    assert capsys.readouterr().err.count("This may take about") == 1


@pytest.mark.parametrize(("shift", "share"), [(0, 1), (3, 1), (0.5, 0.25)])
def test_two_copies_of_a_grid_add_as_much_as_the_grid_that_they_form(shift, share):
    """Half a step apart they form a grid of half the step, which adds a quarter as much."""
    step, aliases = 1e-3, Aliases.of(np.eye(1), np.array([1e-3]))
    shifted = aliases.shifted(np.array([[0], [shift * step]]))
    assert shifted.power_sum(1) == pytest.approx(share * aliases.power_sum(1), rel=1e-3)


def test_whole_numbers_with_a_covariate_get_a_stand_in(rng):
    x = rng.normal([170, 75, 120], [10, 12, 15], (20_000, 3)).round()
    assert standing_in(*set_up(x, ["bhep", "energy"], rng.integers(20, 70, 20_000)))


def test_the_notice_counts_all_the_groups_of_a_file(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(notice, "thread_count", lambda workers: 1)
    monkeypatch.setattr(budget.Budget, "run", lambda plan, _: announce_and_stop(plan))

    def announce_and_stop(plan):
        plan.experiment.announce(plan.columns, plan.count)
        raise Started

    for groups, told in [(2, False), (100, True)]:
        table = np.c_[np.arange(500 * groups) % groups, normal(500 * groups, 4)]
        np.savetxt(tmp_path / "sites.csv", table, "%.4f", ",", header="site,a,b,c,d", comments="")
        with pytest.raises(Started):
            main(["test", str(tmp_path / "sites.csv"), "--by", "site"])
        assert ("resamples in each group" in capsys.readouterr().err) == told
