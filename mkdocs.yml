site_name: srhx
site_description: The proven optimum of a sum of ratios over 0/1 variables
strict: true
use_directory_urls: false  # so that site/index.html opens without a server

theme:
  name: readthedocs
  highlightjs: false  # it would come from another host
  navigation_depth: 2
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight: {noclasses: true, pygments_style: friendly}
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]

nav:
  - Start:
      - Overview: index.md
  - For analysts:
      - modelling.md
      - product-lines.md
      - sites.md
      - formulas.md
      - answers.md
      - files.md
      - tables.md
  - For researchers:
      - Tutorial: tutorial.md
      - plugins.md
      - native-plugins.md
      - methods.md
      - formulations.md
      - families.md
      - experiments.md
      - tracking.md
      - reports.md
      - paper-tables.md
  - How it works:
      - native.md
      - large.md
      - tolerances.md
      - benchmarks.md
      - contributing.md
  - Reference:
      - options.md
      - api.md
      - Upgrading: upgrading.md
