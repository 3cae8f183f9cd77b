find_package(doctest CONFIG REQUIRED)

function(test_target target)
  twofilter_defaults(${target})
  twofilter_precompile(${target})
  twofilter_uses_internal_headers(${target} lib smoother)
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

# One suite for each folder of the product, which may look into that folder's src/.
foreach(folder lib smoother sim app)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(${folder}_tests ${sources})
  test_target(${folder}_tests)
  target_include_directories(${folder}_tests PRIVATE ${PROJECT_SOURCE_DIR}/${folder}/src)
  target_link_libraries(${folder}_tests PRIVATE twofilter_test_support)
  add_test(NAME ${folder} COMMAND ${folder}_tests)
  set_tests_properties(${folder} PROPERTIES ENVIRONMENT OPENBLAS_NUM_THREADS=1)
endforeach()
add_dependencies(app_tests twofilter_program)

# Users' programs, which see only what is public.
foreach(program by_name by_position)
  add_executable(released_${program} released/${program}.cpp)
  twofilter_defaults(released_${program})
  twofilter_precompile(released_${program})
  target_compile_options(released_${program} PRIVATE $<$<CONFIG:Release>:-O1>)
  target_link_libraries(released_${program} PRIVATE twofilter::sim)
  add_test(NAME released_${program} COMMAND released_${program})
endforeach()
add_test(NAME released_unedited COMMAND sha256sum --check --quiet SHA256SUMS
         WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/released)

# Compiled here so that it stays in step. `.ci/fuzz` runs it.
add_library(fuzz_readers OBJECT fuzz/readers.cpp)
test_target(fuzz_readers)
target_include_directories(fuzz_readers PRIVATE ${PROJECT_SOURCE_DIR}/app/src)
