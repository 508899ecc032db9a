# conda env create -f environment.yml && conda activate isifree
# Conda supplies Python and make. The packages come through pip, so that their versions are
# exactly those of the dev extra in pyproject.toml.
name: isifree
channels:
  - conda-forge
dependencies:
  - python=3.11
  - make
  - pip
  - pip:
      - bitarray==3.13.0
      - click==8.5.1
      - distributed==2026.11.0
      - hypothesis==6.177.1
      - ipykernel==7.4.0
      - ipywidgets==8.1.9
      - jupyterlab==4.7.0
      - latex2mathml==3.81.1
      - loky==3.7.0
      - matplotlib==3.11.2
      - mypy==2.5.0
      - nbconvert==7.18.0
      - numba==0.68.1
      - numpy==2.4.6
      - openpyxl==3.1.5
      - pandas==3.1.2
      - papermill==2.7.0
      - psutil==7.2.2
      - pytest==9.2.0
      - pytest-xdist==3.9.0
      - reedsolo==1.7.0
      - ruff==0.17.8
      - scipy==1.17.1
      - threadpoolctl==3.8.0
      - tqdm==4.70.2
      - -e .
