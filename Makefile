PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs benchmark clean

demo: .venv/.base
	$(BIN)/recouple demo --out out

test: .venv/.test
	$(BIN)/pytest -q -n 2 --dist loadfile -p no:benchmark

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/basedpyright
	$(BIN)/lint-imports

docs: .venv/.test
	PYTHONPATH=tests $(BIN)/python docs/tools/api_page.py
	PYTHONPATH=tests $(BIN)/python docs/tools/pictures.py

benchmark: .venv/.test
	$(BIN)/pytest benchmarks -s

clean:
	rm -rf .venv build dist out *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/.test: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[test]"
	touch $@ .venv/.base

.venv/.lint: .venv/.test
	$(BIN)/pip install -q -e ".[lint]"
	touch $@
