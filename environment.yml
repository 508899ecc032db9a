# conda env create -f environment.yml && conda activate isifree
# Conda supplies Python and make. The packages come through pip, at the versions that are locked in
# requirements.txt: numpy, scipy, matplotlib, pandas, jupyterlab, nbconvert, papermill, pytest, ...
name: isifree
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - make
  - pip
  - pip:
      - -r requirements.txt
      - -e .
