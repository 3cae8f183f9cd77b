find_package(Eigen3 CONFIG REQUIRED)

add_library(twofilter_eigen_baseline OBJECT by_axis.cpp eigen_rts.cpp)
target_compile_features(twofilter_eigen_baseline PRIVATE cxx_std_20)
target_compile_options(twofilter_eigen_baseline PRIVATE -O3 -march=native)
target_link_libraries(twofilter_eigen_baseline PRIVATE Eigen3::Eigen)

add_executable(twofilter_bench armadillo_rts.cpp inputs.cpp main.cpp modes.cpp ratios.cpp
               scaling.cpp statsmodels.cpp streams.cpp tracking.cpp workload.cpp)
target_compile_definitions(twofilter_bench PRIVATE TWOFILTER_BENCH_DIR="${CMAKE_CURRENT_SOURCE_DIR}")
twofilter_defaults(twofilter_bench)
twofilter_precompile(twofilter_bench)
twofilter_uses_internal_headers(twofilter_bench lib)
target_link_libraries(twofilter_bench PRIVATE twofilter_app twofilter_eigen_baseline)
