twofilter_library(sim)
twofilter_uses_internal_headers(twofilter_sim lib smoother sim)
target_link_libraries(twofilter_sim PUBLIC twofilter::smoother PRIVATE twofilter::geographiclib)

if(TWOFILTER_INSTALL)
  install(DIRECTORY scenarios DESTINATION ${CMAKE_INSTALL_DATADIR}/twofilter)
endif()
