"""Small things that several test files share."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

import mvgof_lite as gof

ROOT = Path(__file__).resolve().parents[1]
MVGOF = [sys.executable, "-m", "mvgof_lite"]


def standard(d=2):
    return gof.Normal(np.zeros(d), np.eye(d))


def cube(d=2):
    return gof.UniformBox(np.zeros(d), np.ones(d))


def value(statistic, null, x):
    """The statistic of any sample, however degenerate: no checks are made."""
    x = np.asarray(x, float)[None]
    return statistic(null.fit_each(x), x)[0]


@st.composite
def awkward_points(draw, dimensions, most=9):
    """Points in the cube with ties, repeats, borders and tight clusters."""
    d, n = draw(st.sampled_from(dimensions)), draw(st.integers(1, most))
    kinds = [
        st.floats(0, 1),
        st.sampled_from([0.0, 1.0]),
        st.sampled_from([0.0, 0.25, 0.5, 0.75, 1.0]),
        st.floats(0.7, 0.7 + 1e-9),
    ]
    coordinate = draw(st.sampled_from([*kinds, st.one_of(kinds)]))
    rows = draw(st.lists(st.tuples(*[coordinate] * d), min_size=1, max_size=n))
    return np.array(rows + draw(st.lists(st.sampled_from(rows), max_size=n - len(rows))))


def run(*command, **options):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)


def python(code, **options):
    done = run(sys.executable, "-c", code, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def interrupted(command, after_line, pause):
    """Press Ctrl-C a moment after a line of output. Returns the exit status and stderr."""
    with subprocess.Popen(
        list(map(str, command)),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            assert any(after_line in line for line in process.stdout), process.stderr.read()
            time.sleep(pause)
            process.send_signal(signal.SIGINT)
            errors = process.communicate(timeout=30)[1]  # the work itself would take far longer
        finally:
            process.kill()
    return process.returncode, errors
