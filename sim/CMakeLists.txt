twofilter_library(sim
  src/baselines.cpp
  src/chi_square.cpp
  src/evaluate.cpp
  src/metrics.cpp
  src/world.cpp)
twofilter_uses_private_headers(twofilter_sim lib smoother)
target_link_libraries(twofilter_sim PUBLIC twofilter::smoother PRIVATE twofilter::geographiclib)

if(TWOFILTER_INSTALL)
  install(DIRECTORY scenarios DESTINATION ${CMAKE_INSTALL_DATADIR}/twofilter)
endif()
