# The README's commands, on each system and on the oldest and the newest Python.
name: test

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  pinned:
    if: github.event_name != 'schedule'
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.15"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - if: runner.os != 'Windows'
        run: |
          make reproduce
          .venv/bin/mvgof compare results
          make test
      # PowerShell reports only the last command of a step, so each has its own.
      - if: runner.os == 'Windows'
        run: python -m venv .venv
      - if: runner.os == 'Windows'
        run: .venv\Scripts\pip install -c constraints.txt -e ".[dev]"
      - if: runner.os == 'Windows'
        run: .venv\Scripts\mvgof reproduce
      - if: runner.os == 'Windows'
        run: .venv\Scripts\mvgof compare results
      - if: runner.os == 'Windows'
        run: .venv\Scripts\pytest --nbval --nbval-current-env --ignore=notebooks/assignments tests mvgof_lite notebooks

  conda:
    if: github.event_name != 'schedule'
    runs-on: ubuntu-latest
    timeout-minutes: 30
    defaults:
      run:
        shell: bash -el {0}
    steps:
      - uses: actions/checkout@v5
      - uses: mamba-org/setup-micromamba@v2
        with:
          environment-file: environment.yml
      - run: |
          mvgof test data/iris.csv --by species
          mvgof reproduce justel1994
          mvgof compare results

  unpinned:
    if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: |
            3.12
            3.13
      - run: make pythons
