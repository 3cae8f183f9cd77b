find_package(CLI11 CONFIG REQUIRED)
find_package(FastFloat CONFIG REQUIRED)
find_package(fmt CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)
find_package(pugixml CONFIG REQUIRED)
find_package(tomlplusplus CONFIG REQUIRED)

# The pages' HTML, style and scripts, as strings.
set(assets "")
foreach(asset page.css chart.js tracks.html tracks.js evaluation.html evaluation.js)
  file(READ src/report/${asset} content)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS src/report/${asset})
  string(MAKE_C_IDENTIFIER ${asset} name)
  string(APPEND assets "const std::string_view twofilter::app::assets::${name} = R\"asset(${content})asset\";\n")
endforeach()
file(CONFIGURE OUTPUT assets.cpp CONTENT "#include \"report/page.hpp\"\n@assets@" @ONLY)

# Everything but the command line, so that tests and bindings can link it.
add_library(twofilter_app STATIC
  src/commands/forms.cpp
  src/commands/motion_steps.cpp
  src/commands/scenarios.cpp
  src/commands/score.cpp
  src/commands/smooth.cpp
  src/commands/smooth_matrices.cpp
  src/commands/smooth_motion.cpp
  src/commands/smooth_tracks.cpp
  src/commands/stream_steps.cpp
  src/commands/stream_tracks.cpp
  src/commands/track_output.cpp
  src/formats/calendar.cpp
  src/formats/csv_reader.cpp
  src/formats/csv_writer.cpp
  src/formats/estimates_table.cpp
  src/formats/fix_table.cpp
  src/formats/gpx_reader.cpp
  src/formats/map_writers.cpp
  src/formats/measurement_table.cpp
  src/formats/metrics_report.cpp
  src/formats/model_file.cpp
  src/formats/model_writer.cpp
  src/formats/motion_file.cpp
  src/formats/numbers.cpp
  src/formats/scenario_file.cpp
  src/formats/times.cpp
  src/formats/toml_value.cpp
  src/formats/toml_writer.cpp
  src/formats/track_columns.cpp
  src/formats/track_results.cpp
  src/io/input_error.cpp
  src/io/output.cpp
  src/io/outputs.cpp
  src/io/progress.cpp
  src/io/text_input.cpp
  src/report/page.cpp
  src/report/track_page.cpp
  ${CMAKE_CURRENT_BINARY_DIR}/assets.cpp)
twofilter_defaults(twofilter_app)
twofilter_uses_private_headers(twofilter_app smoother)
twofilter_precompile(twofilter_app)
target_include_directories(twofilter_app PUBLIC src)
target_link_libraries(twofilter_app
  PUBLIC twofilter::sim fmt::fmt nlohmann_json::nlohmann_json
  PRIVATE FastFloat::fast_float pugixml::pugixml tomlplusplus::tomlplusplus)

add_executable(twofilter_program src/cli/accuracy.cpp src/cli/forms.cpp src/cli/smooth.cpp src/main.cpp)
twofilter_defaults(twofilter_program)
target_compile_options(twofilter_program PRIVATE -O0)  # parsing flags needs no speed
target_link_libraries(twofilter_program PRIVATE twofilter_app CLI11::CLI11)
set_target_properties(twofilter_program PROPERTIES OUTPUT_NAME twofilter UNITY_BUILD ON
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
if(TWOFILTER_INSTALL)
  install(TARGETS twofilter_program)
endif()
