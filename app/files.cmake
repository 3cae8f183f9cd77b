# twofilter::files: the readers of model and scenario files, which C++ users may link too.
find_package(FastFloat CONFIG REQUIRED)
find_package(fmt CONFIG REQUIRED)
find_package(tomlplusplus CONFIG REQUIRED)
find_package(ZLIB REQUIRED)
find_package(Iconv REQUIRED)

file(GLOB files_sources CONFIGURE_DEPENDS src/model_files/*.cpp src/io/input_error.cpp
     src/io/text_input.cpp src/io/byte_input.cpp src/io/foreign_formats.cpp
     src/times/calendar.cpp src/columns/conditions.cpp src/tables/csv_reader.cpp
     src/tables/measurement_table.cpp
     src/tables/numbers.cpp src/tables/records.cpp src/tables/rows.cpp src/tables/state_table.cpp)
list(FILTER files_sources EXCLUDE REGEX "_writer.cpp$")
add_library(twofilter_files STATIC ${files_sources})
add_library(twofilter::files ALIAS twofilter_files)
set_target_properties(twofilter_files PROPERTIES EXPORT_NAME files)
twofilter_defaults(twofilter_files)
twofilter_uses_internal_headers(twofilter_files lib app)
twofilter_precompile(twofilter_files)
target_include_directories(twofilter_files PRIVATE src
                           PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(twofilter_files PUBLIC twofilter::sim
                      PRIVATE fmt::fmt tomlplusplus::tomlplusplus ZLIB::ZLIB Iconv::Iconv
                              $<BUILD_INTERFACE:FastFloat::fast_float>)

if(TWOFILTER_INSTALL)
  install(TARGETS twofilter_files EXPORT twofilter_files
          INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(EXPORT twofilter_files NAMESPACE twofilter:: FILE files.cmake
          DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/twofilter)
  install(DIRECTORY include/ TYPE INCLUDE)
endif()
