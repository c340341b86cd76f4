# Each target builds .venv from the pinned versions on first use. It needs Python 3.11+.
PYTHON ?= python3
CONFIG ?= config.yaml
BIN := .venv/bin

.PHONY: figures docs examples kernels test test-slow test-slurm test-arm lint bench pins

figures: .venv/has-cdwsim
	@$(BIN)/cdwsim run "$(CONFIG)"

# The manual as a site: open site/index.html. Any warning, such as a broken link, fails the build.
docs: .venv/has-tools
	$(BIN)/sphinx-build -q --fail-on-warning --fresh-env docs site

# Rewrites the output and the pictures of the manual's examples, wherever they are out of date.
examples: kernels
	RENEW_EXAMPLES=1 $(BIN)/pytest -q -n 3 tests/test_docs.py tests/pipeline/test_shipped.py -k _examples_

kernels: .venv/has-tools
	$(BIN)/python tests/compile_kernels.py

# Three processes keep two cores busy, since a test of a whole run often waits.
test: kernels
	$(BIN)/pytest -q -n 3 --dist worksteal -m "not slow and not slurm"

# Most whole runs, long statistics, installs and clusters.
test-slow: kernels
	$(BIN)/pytest -q -rs -n 3 --dist worksteal -m slow

# Needs root, and `tests/slurm.sh install` once.
test-slurm: kernels
	tests/slurm.sh run $(BIN)/pytest -q -m slurm

# The pinned digests on an emulated 64-bit ARM. Needs Debian's apt.
test-arm: .venv/has-tools
	tests/arm.sh tests/digests.py

lint: .venv/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

# BENCH picks from: kernels lattices steady driving thermal workflow waiting scale.
# By default it is all but scale.
bench: .venv/has-cdwsim
	$(BIN)/python -m benchmarks $(BENCH)

pins: .venv/has-tools
	head -n 1 constraints.txt > .venv/pins
	$(BIN)/uv pip compile --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		pyproject.toml >> .venv/pins
	mv .venv/pins constraints.txt

.venv/has-cdwsim: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("cdwsim needs Python 3.11+: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e .
	@touch $@

.venv/has-tools: .venv/has-cdwsim
	$(BIN)/pip install -q -c constraints.txt -e ".[dev]"
	@touch $@
