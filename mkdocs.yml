site_name: hyperjax
site_dir: build/site
theme:
  name: material
  font: false
nav:
  - index.md
  - Start:
      - start-with-files.md
      - Many hypergraphs: scale.md
      - backend.md
      - gpu.md
  - formats.md
  - methods.md
  - degrees.md
  - change.md
  - signals.md
  - reference.md
  - api.md
  - performance.md
  - mathematics.md
  - paper.md
  - architecture.md
validation:
  anchors: warn
  omitted_files: warn
markdown_extensions:
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., kernels]
          options:
            show_root_heading: true
            show_source: false
            merge_init_into_class: true
            show_submodules: false
            filters: ["!^_"]
