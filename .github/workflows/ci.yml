name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  tox:
    name: ${{ matrix.env }}
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.11", env: py311-test }
          - { python: "3.12", env: py312-test }
          - { python: "3.13", env: py313-test }
          - { python: "3.14", env: py314-test }
          - { python: "3.15", env: py315-test }
          - { python: "3.11", env: py311-oldest }
          - { python: "3.11", env: docs }
          - { python: "3.11", env: lint }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install tox
      - run: tox run -e ${{ matrix.env }}
