include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/twofilter)
write_basic_package_version_file(twofilter-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT twofilter NAMESPACE twofilter:: FILE targets.cmake DESTINATION ${package_dir})
install(FILES ${CMAKE_CURRENT_LIST_DIR}/twofilter-config.cmake
              ${CMAKE_CURRENT_LIST_DIR}/dependencies.cmake
              ${PROJECT_BINARY_DIR}/twofilter-config-version.cmake
        DESTINATION ${package_dir})
install(FILES ${PROJECT_BINARY_DIR}/lib/include/twofilter/version.hpp
        DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/twofilter)
