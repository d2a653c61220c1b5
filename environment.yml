# For systems where pip has no PyBullet wheel: Windows, macOS, and Python 3.12 and later.
#   conda env create -f environment.yml
#   conda activate twin
name: twin
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.13
  - pybullet>=3.25
  - pip
  - pip:
      - -e .[hardware,brainflow,sweep]
