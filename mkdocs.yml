site_name: blochsweep
site_description: Point sources, finite beams and defects on infinite gratings
copyright: © the blochsweep authors, under the MIT licence
site_dir: build/site
use_directory_urls: false  # so that the built pages open from a folder, with no server
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [pipeline]
          options:
            docstring_style: numpy
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            members_order: source
            filters: ["!^_"]

nav:
  - Start:
      - index.md
      - tutorial.md
      - gallery.md
  - Use:
      - conventions.md
      - case-file.md
      - results.md
      - command-line.md
      - pictures.md
      - clusters.md
      - store.md
      - api.md
      - glossary.md
  - Evidence:
      - method.md
      - accuracy.md
      - speed.md
      - paper.md
  - Develop:
      - architecture.md
      - extending.md
