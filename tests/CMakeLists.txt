find_package(doctest CONFIG REQUIRED)

function(test_target target)
  twofilter_defaults(${target})
  twofilter_precompile(${target})
  twofilter_uses_private_headers(${target} lib smoother sim)
  target_include_directories(${target} PRIVATE .)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)  # builds in half the time
  target_compile_definitions(${target} PRIVATE DOCTEST_CONFIG_SUPER_FAST_ASSERTS
                             TWOFILTER_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                             TWOFILTER_PROGRAM="$<TARGET_FILE:twofilter_program>")
  target_link_libraries(${target} PRIVATE twofilter_app twofilter::geographiclib doctest::doctest)
endfunction()

file(GLOB sources CONFIGURE_DEPENDS support/*.cpp)
add_library(twofilter_test_support STATIC ${sources})
test_target(twofilter_test_support)
target_link_libraries(twofilter_test_support PUBLIC gmpxx gmp)
target_link_options(twofilter_test_support INTERFACE
                    LINKER:--wrap=_Znwm,--wrap=_ZnwmSt11align_val_t,--wrap=posix_memalign
                    LINKER:--undefined=__wrap__Znwm)

# One suite for each folder of the product.
foreach(folder lib smoother sim app)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(${folder}_tests ${sources})
  test_target(${folder}_tests)
  target_link_libraries(${folder}_tests PRIVATE twofilter_test_support)
  add_test(NAME ${folder} COMMAND ${folder}_tests)
  set_tests_properties(${folder} PROPERTIES ENVIRONMENT OPENBLAS_NUM_THREADS=1)
endforeach()
add_dependencies(app_tests twofilter_program)

# Compiled here so that it stays in step. `.ci/fuzz` runs it.
add_library(fuzz_readers OBJECT fuzz/readers.cpp)
test_target(fuzz_readers)
