#include "module.hpp"

#include "io/input_error.hpp"
#include "twofilter/errors.hpp"
#include "twofilter/version.hpp"

namespace twofilter::python {
namespace {

void as_value_error(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(std::move(thrown));
  } catch (const Error& error) {
    PyErr_SetString(PyExc_ValueError, error.what());
  } catch (const app::InputError& error) {
    PyErr_SetString(PyExc_ValueError, error.what());
  }
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  py::register_local_exception_translator(as_value_error);
  module.attr("version") = version;
  add_frames(module);
  add_scenarios(module);
  add_sequences(module);
  add_smoothing(module);
  add_streams(module);
}

}  // namespace twofilter::python
