site_name: mirdask
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
hooks: [docs/site.py]
exclude_docs: "*.py"
validation:
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warnings: false }
            show_source: false
markdown_extensions: [tables, pymdownx.superfences]
nav:
  - index.md
  - Getting started: [tutorial.md, concepts.md]
  - Tables: [commands.md, inputs.md, audio.md, tables.md, catalogue.md, duplicates.md]
  - Features: [methods.md, extending.md, time.md, embeddings.md]
  - Models: [training.md, questions.md, jobs.md]
  - Clusters: [clusters.md, shards.md]
  - Python: [python.md, switching.md, reference.md]
  - Project: [benchmarks.md, architecture.md, contributing.md]
