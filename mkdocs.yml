# `make manual` builds docs/ into site/. A broken link or anchor, or a page that `nav` lacks, fails the build.
site_name: sumo-cosim
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/theme/hooks.py]

theme:
  name: material
  font: false
  palette: {primary: teal, accent: teal}
  features: [navigation.sections, navigation.footer, content.code.copy]
extra:
  generator: false
  polyfills: [theme/iframe-worker.js]  # under this name, it keeps the offline plugin from fetching one
extra_css: [theme/manual.css]

markdown_extensions:
  - tables
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true, inline_syntax: [dollar], block_syntax: [dollar]}

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/theme/docstrings.py]
            docstring_style: null
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            line_length: 90

nav:
  - Home: index.md
  - Read these five first:
      - "Tutorial: from counts to a decision": tutorial.md
      - Build a scenario from your files: build.md
      - Choose what to buy: assess.md
      - How savings are measured: measuring.md
      - "Validation: every measured figure": validation.md
  - For engineers:
      - Use a SUMO scenario: your-scenario.md
      - Check your model: validate.md
      - Retime the signals: retime.md
      - Try adaptive control: signal-control.md
      - Real drivers, cars and equipment: realism.md
      - Learn from a controller's log: controller-logs.md
      - Read the results: results.md
  - For researchers:
      - Write a planner: your-planner.md
      - Run a study: studies.md
      - Run your own loop: own-loop.md
  - Methods:
      - Which planner to pick: planners.md
      - Speed advice in traffic: glosa.md
      - Signal forecasts: signals.md
      - One car at a signal: signal-methods.md
      - Spatial search: spatial-search.md
      - Fuel-optimal control: fuel-optimal.md
      - Motorways: motorway.md
      - Platoons: platoon.md
  - Reference:
      - Glossary: glossary.md
      - Commands: commands.md
      - Scenarios, planners and settings: settings.md
      - Metrics and columns: columns.md
      - Warnings: warnings.md
      - Platforms and limits: reference.md
      - "Python: runs and results": api-cosim.md
      - "Python: writing planners": api-planners.md
      - "Python: solvers": api-solvers.md
      - Architecture: architecture.md
