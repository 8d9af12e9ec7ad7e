site_name: tinydem
theme: readthedocs
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - Tutorial: tutorial.md
  - gallery.md
  - Guides:
      - process.md
      - step.md
      - cohesion.md
      - shapes.md
      - cell.md
      - output.md
      - checkpoints.md
      - mpi.md
      - lammps.md
      - original.md
  - Reference:
      - api.md
      - cli.md
      - files.md
      - model.md
      - Docstrings: reference.md
  - About:
      - validation.md
      - performance.md
      - code.md

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            inherited_members: true
            members_order: source
            filters: ["!^_"]
            docstring_options: {warnings: false}
