twofilter_library(lib
  src/augment.cpp
  src/axis_motion.cpp
  src/backward_model.cpp
  src/covariance.cpp
  src/errors.cpp
  src/forms/anchored.cpp
  src/forms/classes.cpp
  src/forms/convert.cpp
  src/forms/network.cpp
  src/forms/paths.cpp
  src/forms/precision.cpp
  src/forms/reorder.cpp
  src/forms/shape.cpp
  src/forms/shared_models.cpp
  src/forms/waypoints.cpp
  src/model.cpp
  src/motion.cpp
  src/per_step.cpp
  src/sampler.cpp
  src/sensing.cpp
  src/small/lapack.cpp
  src/validate.cpp)
target_link_libraries(twofilter_lib PUBLIC twofilter::armadillo PRIVATE LAPACK::LAPACK)

configure_file(src/version.hpp.in include/twofilter/version.hpp)
target_include_directories(twofilter_lib PUBLIC
                           $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}/include>)
