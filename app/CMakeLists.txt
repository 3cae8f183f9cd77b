find_package(CLI11 CONFIG REQUIRED)
find_package(FastFloat CONFIG REQUIRED)
find_package(fmt CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)
find_package(tomlplusplus CONFIG REQUIRED)

# Everything but the command line, so that tests and bindings can link it.
add_library(twofilter_app STATIC
  src/commands/forms.cpp
  src/commands/smooth.cpp
  src/formats/csv_reader.cpp
  src/formats/csv_writer.cpp
  src/formats/estimates_table.cpp
  src/formats/measurement_table.cpp
  src/formats/model_file.cpp
  src/formats/model_writer.cpp
  src/formats/numbers.cpp
  src/formats/toml_value.cpp
  src/formats/toml_writer.cpp
  src/io/input_error.cpp
  src/io/output.cpp
  src/io/outputs.cpp
  src/io/text_input.cpp)
twofilter_defaults(twofilter_app)
twofilter_precompile(twofilter_app)
target_include_directories(twofilter_app PUBLIC src)
target_link_libraries(twofilter_app
  PUBLIC twofilter::smoother fmt::fmt nlohmann_json::nlohmann_json
  PRIVATE FastFloat::fast_float tomlplusplus::tomlplusplus)

add_executable(twofilter_program src/main.cpp)
twofilter_defaults(twofilter_program)
target_compile_options(twofilter_program PRIVATE -O0)  # parsing flags needs no speed
target_link_libraries(twofilter_program PRIVATE twofilter_app CLI11::CLI11)
set_target_properties(twofilter_program PROPERTIES OUTPUT_NAME twofilter
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
if(TWOFILTER_INSTALL)
  install(TARGETS twofilter_program)
endif()
