find_package(doctest CONFIG REQUIRED)

function(test_target target)
  twofilter_defaults(${target})
  twofilter_precompile(${target})
  twofilter_uses_private_headers(${target} lib smoother)
  target_include_directories(${target} PRIVATE .)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)  # builds in half the time
  target_compile_definitions(${target} PRIVATE DOCTEST_CONFIG_SUPER_FAST_ASSERTS
                             TWOFILTER_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                             TWOFILTER_PROGRAM="$<TARGET_FILE:twofilter_program>")
  target_link_libraries(${target} PRIVATE twofilter_app doctest::doctest)
endfunction()

file(GLOB sources CONFIGURE_DEPENDS support/*.cpp)
add_library(twofilter_test_support STATIC ${sources})
test_target(twofilter_test_support)

# One suite for each folder of the product.
foreach(folder lib smoother app)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(${folder}_tests ${sources})
  test_target(${folder}_tests)
  target_link_libraries(${folder}_tests PRIVATE twofilter_test_support)
  add_test(NAME ${folder} COMMAND ${folder}_tests)
  set_tests_properties(${folder} PROPERTIES ENVIRONMENT OPENBLAS_NUM_THREADS=1)
endforeach()
add_dependencies(app_tests twofilter_program)
