site_name: flowsheet
theme: readthedocs
strict: true
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Overview: index.md
  - tutorial.md
  - Modelling:
      - writing-units.md
      - properties.md
      - basic-units.md
      - units.md
      - column.md
  - Solving:
      - optimizer.md
      - troubleshooting.md
      - studies.md
      - plant-data.md
  - Results:
      - reports.md
      - saving.md
  - Background:
      - method.md
      - benchmarks.md
      - limits.md
      - api.md
      - contributing.md
