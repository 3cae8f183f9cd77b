twofilter_library(smoother
  src/axes.cpp
  src/axes_source.cpp
  src/batch/batch.cpp
  src/batch/gains.cpp
  src/batch/gains_error.cpp
  src/blocks.cpp
  src/decorrelate.cpp
  src/engine.cpp
  src/estimates_sink.cpp
  src/filters.cpp
  src/kernel/kernels.cpp
  src/fit.cpp
  src/ladder.cpp
  src/lag_one.cpp
  src/model_source.cpp
  src/posterior.cpp
  src/recorder.cpp
  src/runs.cpp
  src/sequences.cpp
  src/smooth.cpp
  src/stream/first_arrivals.cpp
  src/stream/fixed_lag.cpp
  src/stream/step_smoother.cpp
  src/stream/timed_steps.cpp
  src/stream/track_smoother.cpp
  src/stream/window.cpp
  src/timed/first_path.cpp
  src/timed/geometry.cpp
  src/timed/iterate.cpp
  src/timed/solve.cpp
  src/timed/separable.cpp
  src/timed/timed.cpp
  src/tracks/atlas.cpp
  src/tracks/comparison.cpp
  src/tracks/prepared.cpp
  src/tracks/refine.cpp
  src/tracks/report.cpp
  src/tracks/screen.cpp
  src/tracks/signal.cpp
  src/tracks/tracks.cpp
  src/tracks/turning.cpp
  src/unused_rows.cpp
  src/state_scales.cpp
  src/verification.cpp)
twofilter_uses_private_headers(twofilter_smoother lib)
target_link_libraries(twofilter_smoother PUBLIC twofilter::lib PRIVATE hwy::hwy
                      NLopt::nlopt twofilter::geographiclib Threads::Threads)

# No flag here changes a result beyond its rounding and the sign of a zero.
set(quick_math -ffp-contract=fast -fno-math-errno -fno-signed-zeros -fno-trapping-math)
# Fixed-size kernels are fast only when every loop is unrolled.
set(unroll $<$<NOT:$<CONFIG:Debug>>:-DTWOFILTER_UNROLL>)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  list(APPEND unroll --param=max-completely-peeled-insns=20000 --param=max-peel-branches=1000
       --param=max-completely-peel-times=80 -fno-ipa-cp-clone -fno-tree-vectorize
       -fno-tree-loop-distribute-patterns)
  # See `overlaps` in kernel/kalman.hpp.
  set(interleave $<$<NOT:$<CONFIG:Debug>>:-fschedule-insns> -fsched-pressure)
endif()
set_source_files_properties(src/stream/window.cpp PROPERTIES COMPILE_OPTIONS
                            "${quick_math};${unroll}" SKIP_PRECOMPILE_HEADERS ON
                            SKIP_UNITY_BUILD_INCLUSION ON)

# One source, compiled once more with the given definitions and options.
function(add_kernel name source definitions options)
  set(target twofilter_kernel_${name})
  add_library(${target} OBJECT src/kernel/${source})
  twofilter_defaults(${target})
  twofilter_uses_private_headers(${target} lib smoother)
  target_compile_definitions(${target} PRIVATE ${definitions})
  # Optimised even where the enclosing project sets no build type.
  target_compile_options(${target} PRIVATE $<IF:$<CONFIG:Debug>,-O1,-O3> ${quick_math} ${options})
  target_link_libraries(${target} PRIVATE hwy::hwy)
  target_sources(twofilter_smoother PRIVATE $<TARGET_OBJECTS:${target}>)
endfunction()

foreach(precision normal extended quadruple)
  add_kernel(${precision} general.cpp TWOFILTER_PRECISION=${precision} "")
endforeach()

set(instruction_sets baseline)
set(baseline_options ${unroll})
set(avx2_options ${unroll} -mavx2 -mfma -mbmi -mbmi2 -mf16c -maes -mpclmul)
set(avx512_options ${avx2_options} -mavx512f -mavx512vl -mavx512dq -mavx512bw)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND TWOFILTER_AVX2)
  set(baseline_options $<$<NOT:$<CONFIG:Debug>>:-O2>)  # only for processors from before 2013
  list(APPEND instruction_sets avx2)
  target_compile_definitions(twofilter_smoother PRIVATE TWOFILTER_HAS_AVX2)
  if(TWOFILTER_AVX512)
    list(APPEND instruction_sets avx512)
    target_compile_definitions(twofilter_smoother PRIVATE TWOFILTER_HAS_AVX512)
  endif()
endif()

function(add_fixed_kernels set largest definitions options)
  foreach(states RANGE 1 ${largest})
    set(own_options ${options})
    if(states LESS_EQUAL 3)
      list(APPEND own_options ${interleave})
    endif()
    add_kernel(${set}_${states} fixed.cpp
               "TWOFILTER_TARGET=${set};TWOFILTER_STATES=${states};${definitions}" "${own_options}")
  endforeach()
endfunction()

if(avx512 IN_LIST instruction_sets)
  add_fixed_kernels(avx512_half 3 TWOFILTER_LANES=4 "${avx512_options}")
endif()
foreach(set ${instruction_sets})
  add_kernel(${set}_replay replay.cpp TWOFILTER_TARGET=${set} "${${set}_options}")
  add_fixed_kernels(${set} 6 "" "${${set}_options}")
endforeach()
