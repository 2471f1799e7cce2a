name: Tests

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1"
  workflow_call:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11" # which the oldest versions need
      - run: bash .ci/run

  tests:
    name: ${{ matrix.os }}, ${{ matrix.versions }}
    runs-on: ${{ matrix.os }}
    continue-on-error: ${{ matrix.versions == 'develop' }}
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        versions: [oldest, newest]
        include:
          - os: ubuntu-latest
            versions: develop
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.versions == 'oldest' && '3.11' || '3.14' }}
      - name: Install the oldest versions that we declare
        if: matrix.versions == 'oldest'
        run: |
          pip install uv
          uv pip install --system --resolution lowest-direct -e ".[test]"
      - name: Install the newest versions
        if: matrix.versions != 'oldest'
        run: pip install -e ".[test]"
      - name: Install MDAnalysis from its develop branch
        if: matrix.versions == 'develop'
        run: |
          source=git+https://github.com/MDAnalysis/mdanalysis.git@develop
          pip install "$source#subdirectory=package" "$source#subdirectory=testsuite"
      - run: pytest -n auto --dist worksteal
      - run: pytest -n auto --dist worksteal -m thorough
