include(files.cmake)
if(NOT (TWOFILTER_PROGRAM OR TWOFILTER_PYTHON OR TWOFILTER_TESTS))
  return()
endif()

find_package(CLI11 CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)
find_package(pugixml CONFIG REQUIRED)
find_package(absl CONFIG REQUIRED)

# The pages' HTML, style and scripts, as strings.
set(assets "")
foreach(asset page.css chart.js tracks.html tracks.js evaluation.html evaluation.js
        filters.html filters.js)
  file(READ src/pages/${asset} content)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS src/pages/${asset})
  string(MAKE_C_IDENTIFIER ${asset} name)
  string(APPEND assets "const std::string_view twofilter::app::assets::${name} = R\"asset(${content})asset\";\n")
endforeach()
file(CONFIGURE OUTPUT assets.cpp CONTENT "#include \"pages/page.hpp\"\n@assets@" @ONLY)

# Everything but the command line, so that tests and bindings can link it.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
file(GLOB command_line CONFIGURE_DEPENDS src/cli/*.cpp)
list(REMOVE_ITEM sources ${command_line} ${files_sources})
add_library(twofilter_app STATIC ${sources} ${CMAKE_CURRENT_BINARY_DIR}/assets.cpp)
twofilter_defaults(twofilter_app)
twofilter_uses_internal_headers(twofilter_app lib smoother sim)
twofilter_precompile(twofilter_app)
target_include_directories(twofilter_app PRIVATE src PUBLIC internal)
target_link_libraries(twofilter_app
  PUBLIC twofilter::files fmt::fmt nlohmann_json::nlohmann_json
  PRIVATE pugixml::pugixml twofilter::geographiclib absl::time)

add_executable(twofilter_program ${command_line})
target_include_directories(twofilter_program PRIVATE src)
twofilter_defaults(twofilter_program)
target_compile_options(twofilter_program PRIVATE -O0)  # parsing flags needs no speed
target_link_libraries(twofilter_program PRIVATE twofilter_app CLI11::CLI11)
set_target_properties(twofilter_program PROPERTIES OUTPUT_NAME twofilter UNITY_BUILD ON
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
if(TWOFILTER_INSTALL)
  install(TARGETS twofilter_program)
endif()
