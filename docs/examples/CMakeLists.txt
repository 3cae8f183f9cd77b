# A project of its own: copy this folder to start yours.
cmake_minimum_required(VERSION 3.25)
project(twofilter_examples LANGUAGES CXX)

if(TWOFILTER_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(twofilter GIT_REPOSITORY ${TWOFILTER_GIT_URL} GIT_TAG ${TWOFILTER_GIT_TAG})
  FetchContent_MakeAvailable(twofilter)
elseif(NOT TARGET twofilter::smoother)
  find_package(twofilter REQUIRED OPTIONAL_COMPONENTS files)
endif()

enable_testing()
foreach(example first_steps two_filters destination radar tracks tracker biased_radars ferry)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE twofilter::smoother)
  add_test(NAME ${example} COMMAND ${example})
endforeach()

add_executable(own_estimator own_estimator.cpp)
target_link_libraries(own_estimator PRIVATE twofilter::sim)
add_test(NAME own_estimator COMMAND own_estimator)

if(TARGET twofilter::files)
  add_executable(from_files from_files.cpp)
  target_link_libraries(from_files PRIVATE twofilter::files)
  add_test(NAME from_files COMMAND from_files ${CMAKE_CURRENT_SOURCE_DIR}/modes.toml)
endif()
