# `make hooks` installs these. They use the tools of `make lint`, and no network.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types_or: [python, pyi]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types_or: [python, pyi, markdown]
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy -p rowa_strategy
        language: system
        files: ^(bundles|estimators|rowa_strategy)/.*\.pyi?$
        pass_filenames: false
      - id: whitespace
        name: stray whitespace and conflict markers
        entry: git diff --cached --check
        language: system
        pass_filenames: false
