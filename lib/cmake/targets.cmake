# Settings shared by this project's own targets. None of them reaches a program that links us.

function(twofilter_defaults target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  # NaN marks what is missing, and the order of sums matters, whatever a parent project has set.
  target_compile_options(${target} PRIVATE -fno-fast-math)
  # Nor may the linker put the parent's std::isnan in place of ours, so that has to be inlined.
  get_directory_property(inherited COMPILE_OPTIONS)
  if("${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_DEBUG} ${inherited}" MATCHES "fast-math|finite-math|Ofast")
    set(in_debug $<CONFIG:Debug>)
  else()
    set(in_debug 0)
  endif()
  target_compile_options(${target} PRIVATE $<$<OR:$<CONFIG:>,${in_debug}>:-O3>)
  if(TWOFILTER_QUICK_BUILD)  # the kernels ask for more themselves
    target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
  endif()
  # The same -fPIC for programs as for libraries, so that they can share a precompiled header.
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE OFF)
  target_compile_options(${target} PRIVATE -fPIC -Wall -Wextra -Wpedantic -Wshadow -Wnon-virtual-dtor
                         $<$<BOOL:${TWOFILTER_WARNINGS_AS_ERRORS}>:-Werror>)
endfunction()

# A folder's src/ is its own. The folders above it may include its internal/, which is not installed.
function(twofilter_uses_internal_headers target)
  foreach(folder ${ARGN})
    target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/${folder}/internal)
  endforeach()
endfunction()

# Parsing Armadillo takes longer than compiling most of our files, so it is done once. For the
# same reason files are compiled several to a unit, so their local names must differ. A
# target that is optimised otherwise than twofilter_lib names the `owner` of the header that suits it.
function(twofilter_precompile target)
  set(owner twofilter_lib)
  if(ARGN)
    set(owner ${ARGN})
  endif()
  if(NOT DEFINED CMAKE_UNITY_BUILD)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 8)
  endif()
  if(target STREQUAL owner)
    target_precompile_headers(${target} PRIVATE <armadillo>)
  else()
    target_precompile_headers(${target} REUSE_FROM ${owner})
  endif()
endfunction()

# The static library twofilter::<name>, from the calling folder's include/ and src/. Kernels
# are built apart.
function(twofilter_library name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
  list(FILTER sources EXCLUDE REGEX "_kernel.cpp$")
  set(target twofilter_${name})
  add_library(${target} STATIC ${sources})
  add_library(twofilter::${name} ALIAS ${target})
  set_target_properties(${target} PROPERTIES EXPORT_NAME ${name})
  target_include_directories(${target} PRIVATE src PUBLIC
                             $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
  twofilter_defaults(${target})
  twofilter_precompile(${target})
  if(TWOFILTER_INSTALL)
    install(TARGETS ${target} EXPORT twofilter INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
    install(DIRECTORY include/ TYPE INCLUDE)
  endif()
endfunction()
