name: Formulas
on: [push, pull_request]

jobs:
  formulas:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          submodules: true
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install lossq, with the versions that it was tested with
        run: pip install --constraint vendor/lossq/constraints.txt ./vendor/lossq
      - name: Is the checked-in code current?
        run: lossq regenerate --file formulas.toml --out formulas --check
      - name: Are the claims proved, and is the code accurate?
        run: lossq check --file formulas.toml
