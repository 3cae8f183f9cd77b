# What the libraries link. The installed package config includes this file too.
find_package(Armadillo REQUIRED)
find_package(LAPACK REQUIRED)
find_package(hwy CONFIG REQUIRED)
find_package(NLopt CONFIG REQUIRED)
find_package(Threads REQUIRED)

# Debian ships no package config for GeographicLib.
if(NOT TARGET twofilter::geographiclib)
  find_path(GEOGRAPHICLIB_INCLUDE_DIR GeographicLib/Geodesic.hpp REQUIRED)
  find_library(GEOGRAPHICLIB_LIBRARY NAMES GeographicLib Geographic REQUIRED)
  add_library(twofilter::geographiclib INTERFACE IMPORTED)
  target_include_directories(twofilter::geographiclib INTERFACE ${GEOGRAPHICLIB_INCLUDE_DIR})
  target_link_libraries(twofilter::geographiclib INTERFACE ${GEOGRAPHICLIB_LIBRARY})
endif()

# CMake's FindArmadillo defines no target.
if(NOT TARGET twofilter::armadillo)
  add_library(twofilter::armadillo INTERFACE IMPORTED)
  target_include_directories(twofilter::armadillo INTERFACE ${ARMADILLO_INCLUDE_DIRS})
  target_link_libraries(twofilter::armadillo INTERFACE ${ARMADILLO_LIBRARIES})
endif()
