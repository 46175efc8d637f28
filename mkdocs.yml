site_name: rdnoise
site_description: How does noise change the way a spiral wave turns?
use_directory_urls: false  # so that site/index.html opens with no server

hooks: [mkdocs_hooks.py]

theme:
  name: material
  font: false  # web fonts would come from another host
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default}
    - {media: "(prefers-color-scheme: dark)", scheme: slate}

plugins:
  - search:
      separator: '[\s\-,:=|/()\[\]]+|\.(?!\d)'

extra:
  generator: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# The pages below repository/ are files outside docs/ that the manual links to. The hooks add them.
not_in_nav: /repository/

nav:
  - Home: index.md
  - Tutorials:
      - tutorial-physicist.md
      - tutorial-cardiac.md
      - tutorial-experiment.md
  - Run a study:
      - studies.md
      - noise.md
      - sweeps.md
      - break-up.md
      - stimuli.md
      - figures.md
      - store.md
      - gpus-and-clusters.md
  - Choose a model and a medium:
      - built-in-models.md
      - models.md
      - heart-cells.md
      - tissue.md
      - slabs.md
  - Measure a recording:
      - recordings.md
      - tables.md
  - Check an answer:
      - accuracy.md
      - theory.md
      - paper.md
  - Compare programs:
      - other-programs.md
      - performance.md
  - Look something up:
      - commands.md
      - options.md
      - api.md
      - reference.md
      - repository/CHANGELOG.md
  - Extend rdnoise:
      - plugins.md
      - architecture.md
      - repository/CONTRIBUTING.md
