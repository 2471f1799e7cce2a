# The hooks use the tools of the active environment, as CI does: see CONTRIBUTING.md.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^mdakit_membrane/.*\.py$
        pass_filenames: false
      - id: import-direction
        name: import direction
        entry: lint-imports
        language: system
        files: ^mdakit_membrane/.*\.py$
        pass_filenames: false
      - id: page
        name: eslint and prettier
        entry: npm run --silent lint
        language: system
        files: ^mdakit_membrane/report/web/
        pass_filenames: false
