site_name: symgap
site_description: Formulas and reference digits for gap acceptance at junctions without traffic lights
site_dir: build/site
strict: true
use_directory_urls: false
exclude_docs: |
  generators/*.py
  __pycache__/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
watch: [README.md, derivations, symgap]
hooks: [docs/generators/hooks.py]

theme:
  name: material
  font: false  # The site needs no network.
  features: [content.code.copy, navigation.sections, navigation.footer, search.highlight]
extra_css: [generators/style.css]

plugins:
  - search:
      # So that `decay_rate` is found in `delay.decay_rate`.
      separator: '[\s\-.,:()=/]+'
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/generators/examples.py]
            docstring_style: null
            heading_level: 3
            inherited_members: true
            line_length: 90
            members_order: alphabetical
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_overloads: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-to guides:
      - guides/check-a-paper.md
      - guides/derive-a-moment.md
      - guides/take-reference-values.md
      - guides/assess-a-junction.md
      - guides/fit-a-survey.md
  - Reference:
      - reference/commands.md
      - reference/scenario-keys.md
      - reference/quantities.md
      - reference/python.md
      - Scenarios in detail:
          - scenarios.md
          - laws.md
          - streams.md
          - period.md
      - Commands in detail:
          - Solving and comparing: commands.md
          - formulas.md
          - check.md
          - verify.md
          - fitting.md
          - simulation.md
          - plots.md
      - Python in detail: python.md
  - Background:
      - model.md
      - hcm.md
      - reuse.md
      - findings.md
      - accuracy.md
      - proofs.md
      - performance.md
      - architecture.md
      - Derivations:
          - derivations/lemma_1.md
          - derivations/rank_two.md
          - derivations/service_moments.md
          - derivations/queue_moments.md
          - derivations/delay_and_sojourn.md
          - derivations/full_reuse.md
          - derivations/gap_laws.md
          - derivations/finite_period.md
          - derivations/classical_cases.md
          - derivations/light_and_heavy_traffic.md
