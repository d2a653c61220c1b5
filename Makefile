PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-sessions test-wine test-ros lint docs bench

demo: .venv/.core
	$(BIN)/python -m twin.run scenario=pick_place sim

test: .venv/.all
	$(BIN)/pytest -q -n auto --dist loadfile -m "not realtime"
	$(BIN)/pytest -q -n 2 --dist loadfile -m "realtime and not alone"
	$(BIN)/pytest -q -m alone

# A participant's session in the browser for every scenario. `test` takes one of each paradigm.
test-sessions: .venv/.all
	TWIN_ALL_SESSIONS=1 $(BIN)/pytest -q tests/console/test_every_scenario.py

# twin on a Windows Python, under Wine. The first time, it downloads about 250 MB into .wine.
test-wine: .venv/.all
	PATH="$(CURDIR)/$(BIN):$$PATH" tests/wine/run

# The ROS 2 driver through real rclpy, in a network that has only loopback. For Linux, with CMake.
test-ros: .venv-ros/.ready
	tests/hardware/ros2/isolated.sh .venv-ros/bin/python -m pytest -q tests/hardware/ros2

.venv-ros/.ready: tests/hardware/ros2/install.sh | .venv/.all
	tests/hardware/ros2/install.sh $(BIN)/python .venv-ros
	touch $@

lint: .venv/.all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(MAKE) --no-print-directory -j3 types-linux types-win32 types-darwin
	$(BIN)/lint-imports

docs: .venv/.core
	$(BIN)/python docs/generate.py

# Each system has its own cache, so only the first check takes long.
types-%: .venv/.all
	$(BIN)/mypy --platform $* --cache-dir .mypy_cache/$*

# With its dependencies, panda-gym would bring a NumPy that is too old for twin.
bench: .venv/.all
	$(BIN)/python -m pip install -q --no-deps panda-gym
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

# The tested PyTorch. Left to itself, pip takes the newest, with gigabytes of CUDA.
.venv/.all: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q torch==2.13.0 -e ".[all]"
	touch $@ .venv/.core
