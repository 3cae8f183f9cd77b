# All that twofilter needs from conda-forge, to be built, installed with pip and tested.
name: twofilter
channels: [conda-forge, nodefaults]
dependencies:
  # Tools
  - gxx  # on macOS, take cxx-compiler in place of these three
  - conda-gcc-specs
  - binutils
  - cmake>=3.25
  - ninja
  - make
  - git
  - pkg-config
  # The libraries
  - armadillo
  - libblas
  - liblapack
  - libhwy
  - nlopt
  - geographiclib-cpp
  # The program and the module
  - cli11
  - fast_float
  - fmt
  - libabseil
  - libiconv
  - nlohmann_json
  - pugixml
  - tomlplusplus
  - tzdata
  - zlib
  # The module
  - python>=3.10
  - pip
  - setuptools
  - wheel
  - pybind11
  - numpy
  - pandas
  # A wheel that bundles its libraries, on Linux
  - auditwheel
  - patchelf
  # The tests
  - doctest
  - gmp
  - pytest
  - dask
  - distributed
  - geopandas-base
  - pyproj
  - polars
  - pyarrow
  - statsmodels
