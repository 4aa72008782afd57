# `mkdocs build --strict` writes the manual to build/manual, and `mkdocs serve` shows it while you write.
site_name: gisfarm
site_description: Design onshore wind farms from GIS data
site_dir: build/manual
use_directory_urls: false  # so that the pages open from a folder, with no server

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the internet
extra_css: [manual.css]

validation:
  links:
    anchors: warn
    absolute_links: warn
    unrecognized_links: warn

markdown_extensions:
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options: { returns_multiple_items: false }
            docstring_section_style: list
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - index.md
  - Start here:
      - install.md
      - Tutorial: tutorial.md
      - Your own site: own-site.md
      - glossary.md
      - changelog.md
  - How to do each job:
      - Placing turbines: layout.md
      - Wind over hills: flow.md
      - Correcting a short wind record: long-term.md
      - Fitting to turbines that run: calibration.md
      - Checking the turbine's class: suitability.md
      - permits.md
      - Roads: roads.md
      - Hardstands and earthworks: civil.md
      - Cables and the grid: electrical.md
      - Stops and market prices: hourly.md
      - business-case.md
      - repowering.md
      - Comparing designs: studies.md
      - Working in QGIS: qgis.md
      - Changing a design: changing.md
      - deliverables.md
      - python.md
      - assess.md
  - Reference:
      - commands.md
      - Inputs and project keys: inputs.md
      - outputs.md
      - Cost rates: costs.md
      - python-reference.md
  - How it works:
      - wind.md
      - flow-model.md
      - Wakes and losses: energy.md
      - uncertainty.md
      - layout-search.md
      - road-planner.md
      - papers.md
      - development.md
  - Measurements:
      - validation.md
