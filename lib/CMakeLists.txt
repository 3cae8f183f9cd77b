twofilter_library(lib)
twofilter_uses_internal_headers(twofilter_lib lib)
target_link_libraries(twofilter_lib PUBLIC twofilter::armadillo PRIVATE LAPACK::LAPACK
                      twofilter::geographiclib)

# What decides the layout of Armadillo's objects here, for the headers to hold a user's build to.
include(CheckTypeSize)
get_directory_property(definitions COMPILE_DEFINITIONS)
get_directory_property(options COMPILE_OPTIONS)
list(TRANSFORM definitions PREPEND -D)
set(CMAKE_REQUIRED_DEFINITIONS ${definitions} ${options})
list(FILTER CMAKE_REQUIRED_DEFINITIONS INCLUDE REGEX "^-DARMA_")
set(CMAKE_REQUIRED_INCLUDES ${ARMADILLO_INCLUDE_DIRS})
set(CMAKE_REQUIRED_LIBRARIES ${ARMADILLO_LIBRARIES})
set(CMAKE_REQUIRED_QUIET ON)
set(CMAKE_EXTRA_INCLUDE_FILES armadillo)
string(MD5 flags "${CMAKE_CXX_FLAGS} ${CMAKE_REQUIRED_DEFINITIONS}")
check_type_size("char[10 * arma::arma_config::mat_prealloc + sizeof(arma::uword)]"
                TWOFILTER_ARMADILLO_${flags} BUILTIN_TYPES_ONLY LANGUAGE CXX)
math(EXPR armadillo_word "${TWOFILTER_ARMADILLO_${flags}} % 10")
math(EXPR armadillo_prealloc "${TWOFILTER_ARMADILLO_${flags}} / 10")
configure_file(cmake/armadillo.hpp.in include/twofilter/armadillo.hpp)
configure_file(cmake/version.hpp.in include/twofilter/version.hpp)
target_include_directories(twofilter_lib PUBLIC
                           $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}/include>)
