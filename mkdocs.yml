# `make docs` builds this. docs/theme/hooks.py adds the pages that are not Markdown files in docs/.
site_name: fiveshades
site_description: An O-RAN-style testbed for spectrum sharing
strict: true
use_directory_urls: false # so that site/index.html also opens as a file
hooks: [docs/theme/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
not_in_nav: /repository/
watch: [CONTRIBUTING.md]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - tutorial.md
  - Guides:
      - guides/testbed.md
      - guides/explain.md
      - guides/maps.md
      - guides/studies.md
      - guides/cluster.md
      - guides/traffic.md
      - guides/own-city.md
      - guides/own-channels.md
      - guides/incumbents.md
      - guides/plug-ins.md
      - guides/python.md
      - guides/algorithms.md
      - guides/deployment.md
      - guides/oran.md
  - Model:
      - model/overview.md
      - model/paper.md
      - model/methods.md
      - model/tuned.md
      - model/references.md
      - model/radios.md
      - model/nr-radios.md
      - model/channels.md
      - model/time.md
      - model/incumbents.md
      - model/approximations.md
  - Results:
      - results/deal.md
      - results/findings.md
      - results/nr-radios.md
      - results/load.md
      - results/privacy.md
      - results/validation.md
      - results/speed.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/capabilities.md
      - reference/python-api.md
      - reference/input-tables.md
      - reference/formats.md
      - reference/conventions.md
      - reference/glossary.md
      - reference/limits.md
      - reference/upgrading.md
  - Development:
      - architecture.md
      - contributing.md

theme:
  name: material
  font: false # it would fetch fonts from the web
  features: [navigation.sections, navigation.footer, content.code.copy]
  icon:
    logo: material/radio-tower
extra_css: [theme/style.css]

markdown_extensions:
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.superfences
  - pymdownx.highlight
  - pymdownx.arithmatex: {generic: true, inline_syntax: [dollar], block_syntax: [dollar]}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src, channel_oracle, services, proto]
          options:
            preload_modules: [fiveshades]
            show_root_heading: true
            show_source: false
            show_bases: false
            show_labels: false
            docstring_section_style: list
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            show_attribute_values: false
            show_if_no_docstring: true
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            inherited_members: true
            members_order: source
            filters: ["!^_", "!^model_config$"]
            line_length: 88
