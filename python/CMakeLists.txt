find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

# The importable package is this folder's twofilter/ in the build tree.
set(package ${CMAKE_CURRENT_BINARY_DIR}/twofilter)
file(MAKE_DIRECTORY ${package})
file(GLOB files CONFIGURE_DEPENDS twofilter/*.py twofilter/*.pyi twofilter/py.typed)
foreach(file ${files})
  configure_file(${file} ${package} COPYONLY)
endforeach()

file(GLOB sources CONFIGURE_DEPENDS src/*.cpp)
pybind11_add_module(twofilter_python NO_EXTRAS ${sources})
twofilter_defaults(twofilter_python)
twofilter_uses_internal_headers(twofilter_python lib smoother)
target_compile_options(twofilter_python PRIVATE $<$<CONFIG:Release>:-O1>)  # only glue
target_link_libraries(twofilter_python PRIVATE twofilter_app)
# Only the module's entry point is exported, so that it cannot clash with another copy of the library.
if(APPLE)
  target_link_options(twofilter_python PRIVATE LINKER:-exported_symbol,_PyInit__core)
else()
  target_link_options(twofilter_python PRIVATE LINKER:--exclude-libs,ALL)
endif()
# A wheel may not bundle the C++ runtime, and that of the user's system may be older than ours.
option(TWOFILTER_STATIC_RUNTIME "Link GCC's runtime into the Python module" OFF)
if(TWOFILTER_STATIC_RUNTIME)
  target_link_options(twofilter_python PRIVATE -static-libstdc++ -static-libgcc)
endif()
# One unit, since pybind11's headers take far longer to compile than our use of them.
set_target_properties(twofilter_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package}
                      UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
