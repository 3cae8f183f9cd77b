# What the libraries link. The installed package config includes this file too.
find_package(Armadillo REQUIRED)
find_package(LAPACK REQUIRED)
find_package(hwy CONFIG REQUIRED)

# CMake's FindArmadillo defines no target.
if(NOT TARGET twofilter::armadillo)
  add_library(twofilter::armadillo INTERFACE IMPORTED)
  target_include_directories(twofilter::armadillo INTERFACE ${ARMADILLO_INCLUDE_DIRS})
  target_link_libraries(twofilter::armadillo INTERFACE ${ARMADILLO_LIBRARIES})
endif()
