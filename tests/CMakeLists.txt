find_package(doctest CONFIG REQUIRED)

set(test_definitions DOCTEST_CONFIG_SUPER_FAST_ASSERTS TWOFILTER_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
    TWOFILTER_PROGRAM="$<TARGET_FILE:twofilter_program>")

function(test_target target)
  twofilter_defaults(${target})
  twofilter_precompile(${target} twofilter_test_support)
  twofilter_uses_internal_headers(${target} lib smoother sim)
  target_include_directories(${target} PRIVATE .)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)  # builds in half the time
  target_compile_definitions(${target} PRIVATE ${test_definitions})
  target_link_libraries(${target} PRIVATE twofilter_app twofilter::geographiclib doctest::doctest)
endfunction()

file(GLOB sources CONFIGURE_DEPENDS support/*.cpp)
add_library(twofilter_test_support STATIC ${sources})
test_target(twofilter_test_support)
find_path(GMP_INCLUDE_DIR gmpxx.h REQUIRED)
find_library(GMP_LIBRARY gmp REQUIRED)
find_library(GMPXX_LIBRARY gmpxx REQUIRED)
target_include_directories(twofilter_test_support SYSTEM PUBLIC ${GMP_INCLUDE_DIR})
target_link_libraries(twofilter_test_support PUBLIC ${GMPXX_LIBRARY} ${GMP_LIBRARY})
if(NOT APPLE)  # see support/allocations.cpp
  target_link_options(twofilter_test_support INTERFACE
                      LINKER:--wrap=_Znwm,--wrap=_ZnwmSt11align_val_t,--wrap=posix_memalign
                      LINKER:--undefined=__wrap__Znwm)
endif()

# One suite for each folder of the product, which may look into that folder's src/.
foreach(folder lib smoother sim app c)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(${folder}_tests ${sources})
  test_target(${folder}_tests)
  target_include_directories(${folder}_tests PRIVATE ${PROJECT_SOURCE_DIR}/${folder}/src)
  target_link_libraries(${folder}_tests PRIVATE twofilter_test_support)
  add_test(NAME ${folder} COMMAND ${folder}_tests)
  set_tests_properties(${folder} PROPERTIES ENVIRONMENT OPENBLAS_NUM_THREADS=1)
endforeach()
add_dependencies(app_tests twofilter_program)
target_link_libraries(c_tests PRIVATE twofilter_c_objects)

# Users' programs, which see only what is public.
file(GLOB sources CONFIGURE_DEPENDS released/*.cpp)
foreach(source ${sources})
  cmake_path(GET source STEM program)
  add_executable(released_${program} ${source})
  twofilter_defaults(released_${program})
  twofilter_precompile(released_${program} released_by_name)
  target_compile_options(released_${program} PRIVATE $<$<CONFIG:Release>:-O1>)
  target_link_libraries(released_${program} PRIVATE twofilter::files)
  target_compile_definitions(released_${program} PRIVATE ${test_definitions})
  add_test(NAME released_${program} COMMAND released_${program})
endforeach()
find_program(SHA256SUM NAMES sha256sum shasum REQUIRED)
add_test(NAME released_unedited COMMAND ${SHA256SUM} --check --quiet SHA256SUMS
         WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/released)

# Compiled here so that it stays in step. `.ci/fuzz` runs it.
add_library(fuzz_readers OBJECT fuzz/readers.cpp)
test_target(fuzz_readers)
target_include_directories(fuzz_readers PRIVATE ${PROJECT_SOURCE_DIR}/app/src)
