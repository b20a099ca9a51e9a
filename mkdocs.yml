site_name: hyperjax
site_dir: build/site
theme:
  name: material
  font: false
nav:
  - index.md
  - Start:
      - start-with-files.md
      - signals.md
      - pytorch.md
  - Analyse:
      - formats.md
      - methods.md
      - degrees.md
      - change.md
      - scale.md
  - Build on it:
      - backend.md
      - mixed.md
      - hosvd.md
      - trains.md
      - gpu.md
  - Look up:
      - reference.md
      - api.md
      - glossary.md
      - performance.md
      - benchmarks.md
  - How it works:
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
