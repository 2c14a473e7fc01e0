# Every target sets up what it needs in .venv, at the versions in constraints.txt.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DEMO := demo-plant

.PHONY: demo serve airflow test quick lint crash-proof fleet-proof install-proof plants-proof mutation-proof benchmark clean

demo: $(VENV)/with-base
	$(BIN)/potwatch demo $(DEMO)

serve: $(VENV)/with-base
	test -d $(DEMO)/store || $(BIN)/potwatch demo $(DEMO)
	$(BIN)/potwatch serve --plant $(DEMO)

airflow: $(VENV)/with-airflow
	test -d $(DEMO)/store || $(BIN)/potwatch demo $(DEMO)
	$(BIN)/potwatch airflow --plant $(DEMO)

test: $(VENV)/with-dev
	-sh tests/debian-packages.sh chromium-headless-shell libreoffice-calc
	$(BIN)/pytest -n 2 --dist worksteal -ra $(TESTS)

# The rules and the readers at their core, for use before each commit.
QUICK := $(patsubst %,tests/rules/test_%.py,equations pollutant_equations limits units plausibility streams joins \
	lab_masses calibration months edges_of_periods) \
	$(patsubst %,tests/intake/test_%.py,sheets loggers) tests/record/test_closing.py

quick: $(VENV)/with-dev
	$(BIN)/ruff check .
	$(BIN)/pytest -n 2 --dist worksteal -q $(QUICK)

lint: $(VENV)/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

crash-proof: $(VENV)/with-dev
	SEEDS=200 $(BIN)/pytest -n 2 tests/record/test_crashes.py

fleet-proof: $(VENV)/with-dev $(VENV)/with-fleet
	-sh tests/debian-packages.sh postgresql redis-server
	$(BIN)/pytest -s tests/proofs/fleet.py

install-proof: $(VENV)/with-dev
	$(BIN)/pytest -s tests/proofs/installing.py

plants-proof: $(VENV)/with-dev
	-sh tests/debian-packages.sh chromium-headless-shell
	PLANTS="$(PLANTS)" $(BIN)/pytest -s tests/proofs/plants.py

mutation-proof: $(VENV)/with-dev $(VENV)/with-mutation
	$(BIN)/python -m tests.proofs.mutation

benchmark: $(VENV)/with-base
	$(BIN)/python -m benchmarks

clean:
	rm -rf $(VENV) $(DEMO)

$(BIN)/python:
	$(PYTHON) -c "import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else 'potwatch needs Python 3.11 to 3.14.')"
	$(PYTHON) -m venv $(VENV)

# The stem is an extra of pyproject.toml, or "base" for none.
$(VENV)/with-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet -c constraints.txt -e '.$(filter-out [base],[$*])'
	$(BIN)/python -m compileall -q potwatch dags dashboards pipeline expectations
	touch $@
