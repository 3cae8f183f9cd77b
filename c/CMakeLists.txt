# twofilter::c is libtwofilter.so. Its objects stand apart so that tests can make their allocations fail.
file(GLOB sources CONFIGURE_DEPENDS src/*.cpp)
add_library(twofilter_c_objects OBJECT ${sources})
twofilter_defaults(twofilter_c_objects)
twofilter_precompile(twofilter_c_objects)
twofilter_uses_internal_headers(twofilter_c_objects lib)
target_include_directories(twofilter_c_objects PUBLIC include)
target_link_libraries(twofilter_c_objects PUBLIC twofilter::smoother)

add_library(twofilter_c SHARED)
add_library(twofilter::c ALIAS twofilter_c)
target_link_libraries(twofilter_c PRIVATE $<BUILD_INTERFACE:twofilter_c_objects>)
target_include_directories(twofilter_c INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
# The number after .so changes only if the binary interface breaks, which it must not.
set_target_properties(twofilter_c PROPERTIES OUTPUT_NAME twofilter EXPORT_NAME c
                      SOVERSION 1 VERSION 1.${PROJECT_VERSION_MINOR}.${PROJECT_VERSION_PATCH})
if(APPLE)
  target_link_options(twofilter_c PRIVATE LINKER:-exported_symbol,_twofilter_*)
else()
  target_link_options(twofilter_c PRIVATE
                      LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
endif()

if(TWOFILTER_INSTALL)
  install(TARGETS twofilter_c EXPORT twofilter_c INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(EXPORT twofilter_c NAMESPACE twofilter:: FILE c.cmake
          DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/twofilter)
  install(DIRECTORY include/ TYPE INCLUDE)
  file(RELATIVE_PATH prefix_from_pkgconfig ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
  configure_file(twofilter-c.pc.in twofilter-c.pc @ONLY)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/twofilter-c.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endif()
