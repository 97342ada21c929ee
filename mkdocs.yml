site_name: ridesim
site_description: A ride-hailing simulator. Replay real demand, size a fleet, benchmark dispatchers.
strict: true
use_directory_urls: false  # so that the site also opens from a folder

theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from another host

extra_css: [style.css]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            members_order: source
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false

nav:
  - index.md
  - Tutorial: tutorial.md
  - Your data:
      - guides/calibrate.md
      - guides/replay.md
      - guides/trip-files.md
      - guides/build-a-city.md
      - guides/street-files.md
      - guides/textbook-city.md
      - guides/another-city.md
  - Your fleet:
      - guides/size-a-fleet.md
      - guides/many-days.md
      - guides/on-time.md
      - guides/profit.md
      - guides/shifts.md
      - guides/vehicles.md
      - guides/bookings.md
      - guides/what-if.md
      - guides/left-out.md
      - guides/warnings.md
      - guides/report.md
  - More of the model:
      - guides/streets.md
      - guides/operations.md
      - guides/pooling.md
      - guides/electric.md
      - guides/drivers.md
      - guides/pricing.md
      - guides/docks-and-dropoffs.md
  - Dispatchers:
      - background/mbp-auto.md
      - background/mbp.md
      - guides/compare.md
      - guides/own-dispatcher.md
      - guides/gymnasium.md
      - guides/benchmark.md
      - background/leaderboard.md
      - background/dispatchers.md
      - background/bounds.md
  - How far to trust it:
      - background/model.md
      - background/real-world.md
      - background/cities.md
      - background/paper.md
      - background/claims.md
  - Reference:
      - glossary.md
      - reference/commands.md
      - reference/scenario.md
      - reference/metrics.md
      - reference/files.md
      - reference/api.md
      - upgrading.md
      - background/performance.md
      - background/architecture.md
