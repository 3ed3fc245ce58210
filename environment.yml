# conda env create -f environment.yml, from this folder. pyproject.toml lists the requirements.
name: ischemia-notebooks
channels:
  - conda-forge
  - nodefaults  # many campuses block the default channels
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:
      - -c constraints.txt
      - -e .[test]
