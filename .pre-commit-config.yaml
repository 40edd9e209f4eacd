# The quick checks of .ci/run, with the tools of the active environment: pip install -e ".[dev]".
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: system
        types_or: [python, pyi]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types_or: [python, pyi]
      - id: layers
        name: imports point one way
        entry: lint-imports
        language: system
        files: ^(tadcli/|pyproject\.toml)
        pass_filenames: false
      - id: manual
        name: man pages and card reference
        entry: python -m tadcli.cli.manual
        language: system
        files: ^tadcli/(card|cli)/
        pass_filenames: false
