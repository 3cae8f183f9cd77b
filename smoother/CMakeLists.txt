twofilter_library(smoother)
twofilter_uses_internal_headers(twofilter_smoother lib smoother)
target_link_libraries(twofilter_smoother PUBLIC twofilter::lib PRIVATE hwy::hwy
                      NLopt::nlopt twofilter::geographiclib Threads::Threads)

# No flag here changes a result beyond its rounding and the sign of a zero.
set(quick_math -ffp-contract=fast -fno-math-errno -fno-signed-zeros -fno-trapping-math)
# Fixed-size kernels are fast only when every loop is unrolled.
set(unroll $<$<NOT:$<CONFIG:Debug>>:-DTWOFILTER_UNROLL>)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  list(APPEND unroll --param=max-completely-peeled-insns=20000 --param=max-peel-branches=1000
       --param=max-completely-peel-times=100 -fno-ipa-cp-clone -fno-tree-vectorize
       -fno-tree-loop-distribute-patterns)
  # See execution/overlap.hpp.
  set(interleave $<$<NOT:$<CONFIG:Debug>>:-fschedule-insns> -fsched-pressure)
endif()
function(compile_apart sources options)
  list(TRANSFORM sources PREPEND src/)
  set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS "${options}"
                              SKIP_PRECOMPILE_HEADERS ON SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()
compile_apart(gradient/passes.cpp "${quick_math}")
compile_apart(filtering/window.cpp "${quick_math};${unroll}")
# See small/expansion.hpp.
set(exact_rounding $<$<CONFIG:Release>:-O2> -ffp-contract=off -fno-math-errno -fno-tree-vectorize)
compile_apart("gradient/precise_passes.cpp;filtering/precise_window.cpp" "${exact_rounding}")

# One source, compiled once more with the given definitions and options.
function(add_kernel name source definitions options)
  set(target twofilter_kernel_${name})
  add_library(${target} OBJECT src/${source}_kernel.cpp)
  twofilter_defaults(${target})
  twofilter_uses_internal_headers(${target} lib)
  target_include_directories(${target} PRIVATE src)
  target_compile_definitions(${target} PRIVATE ${definitions})
  # Optimised even where the enclosing project sets no build type.
  target_compile_options(${target} PRIVATE $<IF:$<CONFIG:Debug>,-O1,-O3> ${quick_math} ${options})
  target_link_libraries(${target} PRIVATE hwy::hwy)
  target_sources(twofilter_smoother PRIVATE $<TARGET_OBJECTS:${target}>)
endfunction()

add_kernel(normal execution/general TWOFILTER_PRECISION=normal "")
foreach(precision doubled tripled)
  add_kernel(${precision} execution/general TWOFILTER_PRECISION=${precision} "${exact_rounding}")
endforeach()

set(instruction_sets baseline)
# The largest fixed sizes, as in execution/kernels.cpp. Each further one takes long to compile.
set(baseline_largest 6)
set(avx2_largest 9)
set(avx512_largest 9)
set(baseline_options ${unroll})
set(avx2_options ${unroll} -mavx2 -mfma -mbmi -mbmi2 -mf16c -maes -mpclmul)
set(avx512_options ${avx2_options} -mavx512f -mavx512cd -mavx512vl -mavx512dq -mavx512bw)
if(TWOFILTER_QUICK_BUILD AND CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  include(CheckCXXSourceRuns)
  check_cxx_source_runs("int main() { return !__builtin_cpu_supports(\"avx2\"); }"
                        TWOFILTER_RUNS_AVX2)
  if(NOT TWOFILTER_RUNS_AVX2)
    set(TWOFILTER_AVX2 OFF)
  endif()
  set(TWOFILTER_AVX512 OFF)
  set(avx2_largest 4)
endif()
if(CMAKE_BUILD_TYPE STREQUAL Debug)
  set(avx2_largest 6)
endif()
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND TWOFILTER_AVX2)
  set(baseline_options $<$<NOT:$<CONFIG:Debug>>:-O2>)  # only for processors from before 2013
  set(baseline_largest 3)
  list(APPEND instruction_sets avx2)
  list(APPEND has_kernels TWOFILTER_HAS_AVX2=${avx2_largest})
  if(TWOFILTER_AVX512)
    list(APPEND instruction_sets avx512)
    list(APPEND has_kernels TWOFILTER_HAS_AVX512)
  endif()
endif()
# Only these files depend on the choice, so that little is built again when it changes.
set_source_files_properties(src/execution/kernels.cpp src/switching/bank.cpp
                            PROPERTIES COMPILE_DEFINITIONS "${has_kernels}"
                            SKIP_PRECOMPILE_HEADERS ON SKIP_UNITY_BUILD_INCLUSION ON)

foreach(set ${instruction_sets})
  add_kernel(${set}_replay execution/replay TWOFILTER_TARGET=${set} "${${set}_options}")
  if(NOT set STREQUAL baseline)
    add_kernel(${set}_transpose execution/transpose TWOFILTER_TARGET=${set} "${${set}_options}")
  endif()
  foreach(states RANGE ${${set}_largest})
    set(options ${${set}_options})
    if(states GREATER 0 AND states LESS_EQUAL 3)
      list(APPEND options ${interleave})
    endif()
    add_kernel(${set}_${states} execution/lanes
               "TWOFILTER_TARGET=${set};TWOFILTER_STATES=${states}" "${options}")
  endforeach()
endforeach()

# A bank has few members, so four lanes are enough.
if(avx2 IN_LIST instruction_sets)
  add_kernel(bank_lanes switching/bank TWOFILTER_TARGET=avx2 "${avx2_options}")
else()
  add_kernel(bank_lanes switching/bank TWOFILTER_TARGET=baseline "${baseline_options}")
endif()
add_kernel(bank_general switching/bank "" "")
