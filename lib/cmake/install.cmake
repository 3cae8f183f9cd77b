include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/twofilter)
write_basic_package_version_file(twofilter-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT twofilter NAMESPACE twofilter:: FILE targets.cmake DESTINATION ${package_dir})
install(FILES ${CMAKE_CURRENT_LIST_DIR}/twofilter-config.cmake
              ${CMAKE_CURRENT_LIST_DIR}/dependencies.cmake
              ${PROJECT_BINARY_DIR}/twofilter-config-version.cmake
        DESTINATION ${package_dir})
install(FILES ${PROJECT_BINARY_DIR}/lib/include/twofilter/version.hpp
              ${PROJECT_BINARY_DIR}/lib/include/twofilter/armadillo.hpp
        DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/twofilter)

file(RELATIVE_PATH prefix_from_pkgconfig ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
configure_file(${CMAKE_CURRENT_LIST_DIR}/twofilter.pc.in twofilter.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/twofilter.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(FILES README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)
install(DIRECTORY sim/scenarios DESTINATION ${CMAKE_INSTALL_DATADIR}/twofilter)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_STRIP_FILES ON)
  set(CPACK_PACKAGE_CONTACT "The twofilter maintainers")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  # The program's needs are worked out. The C++ libraries are static, so their users need these too.
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libarmadillo-dev, libopenblas-dev, liblapack-dev, libhwy-dev, \
libnlopt-dev, libgeographiclib-dev, tzdata")
  include(CPack)
endif()
