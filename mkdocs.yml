site_name: locker-gym
site_description: Gymnasium environments for routing vans with parcel lockers and city traffic
strict: true
use_directory_urls: false
hooks: [tools/site_hooks.py]
watch: [README.md, CONTRIBUTING.md, notebooks, locker_gym]
extra_css: [site.css]

validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

theme:
  name: material
  font: false # nothing is fetched from the network
  icon:
    logo: material/truck-delivery
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      primary: blue grey
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: blue grey

markdown_extensions:
  - attr_list
  - toc:
      permalink: true
  - pymdownx.superfences
  - pymdownx.highlight
  - pymdownx.arithmatex:
      generic: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: { warnings: false }
            docstring_section_style: list
            merge_init_into_class: true
            members_order: source
            separate_signature: true
            show_root_heading: true
            show_root_full_path: true
            show_source: false
            show_bases: false
            filters: ["!^_"]

nav:
  - Home: index.md
  - Tutorials:
      - Train an agent: training.md
      - Compare with published results: competition.md
      - own-city.md
      - study.md
  - Problems and environments:
      - model.md
      - traffic.md
      - same-day.md
      - lockers.md
      - environments.md
      - envs/dispatch.md
      - envs/offers.md
      - city.md
      - extending.md
      - libraries.md
  - Agents and results:
      - agents.md
      - replan.md
      - exact.md
      - baselines.md
      - baselines/README.md
      - benchmarking.md
      - what-if.md
      - pictures.md
  - Your data:
      - orders.md
      - importing.md
      - speed-records.md
      - scenario-format.md
  - Commands and API:
      - commands.md
      - api/environments.md
      - api/agents.md
      - api/evaluation.md
      - api/scenarios.md
      - glossary.md
  - Notebooks:
      - notebooks/first-agent.md
      - notebooks/log-to-decision.md
      - notebooks/choosing-lockers.md
  - The project:
      - speed.md
      - compatibility.md
      - architecture.md
      - CONTRIBUTING.md
