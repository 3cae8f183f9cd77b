# A project that links the shared library alone.
cmake_minimum_required(VERSION 3.25)
project(twofilter_c_examples LANGUAGES C CXX)

find_package(twofilter REQUIRED COMPONENTS c)
add_executable(live_radar live_radar.c)
target_compile_options(live_radar PRIVATE -std=c99 -pedantic)
target_link_libraries(live_radar PRIVATE twofilter::c m)

find_package(Eigen3 REQUIRED NO_MODULE)
add_executable(live_radar_eigen live_radar_eigen.cpp)
target_compile_options(live_radar_eigen PRIVATE -std=c++17 -fno-exceptions)
target_link_libraries(live_radar_eigen PRIVATE twofilter::c Eigen3::Eigen)
