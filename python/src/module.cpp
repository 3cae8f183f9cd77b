#include "module.hpp"

#include "io/input_error.hpp"
#include "twofilter/errors.hpp"
#include "twofilter/version.hpp"

namespace twofilter::python {
namespace {

/// As the class of the same name in twofilter/errors.py.
void raise_as(const char* name, const Error& error) {
  const py::object type = python_class(name);
  const py::object raised = type(error.what(), error.field(), error.step());
  PyErr_SetObject(type.ptr(), raised.ptr());
}

void as_value_error(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(std::move(thrown));
  } catch (const Stopped& stopped) {
    std::rethrow_exception(stopped.cause);
  } catch (const ModelError& error) {
    raise_as("ModelError", error);
  } catch (const DataError& error) {
    raise_as("DataError", error);
  } catch (const MethodError& error) {
    raise_as("MethodError", error);
  } catch (const Error& error) {
    raise_as("Error", error);
  } catch (const app::InputError& error) {
    PyErr_SetString(PyExc_ValueError, error.what());
  } catch (const app::UsageError& error) {
    PyErr_SetString(PyExc_ValueError, error.what());
  }
}

/// pybind11 learnt the layout of NumPy 2's objects in its version 2.12.
void check_numpy() {
  constexpr bool knows_numpy_2 = PYBIND11_VERSION_HEX >= 0x020C0000;
  const auto numpy = py::module_::import("numpy").attr("__version__").cast<std::string>();
  if (knows_numpy_2 || numpy.starts_with("1.")) return;
  throw py::import_error(fmt::format(
      "twofilter was built with pybind11 {}.{}, which cannot work with NumPy {}; install "
      "\"numpy<2\", or build twofilter again with pybind11 2.12 or later",
      PYBIND11_VERSION_MAJOR, PYBIND11_VERSION_MINOR, numpy));
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  check_numpy();
  py::register_local_exception_translator(as_value_error);
  module.attr("version") = version;
  add_destinations(module);
  add_fitting(module);
  add_frames(module);
  add_inertial(module);
  add_joins(module);
  add_learning(module);
  add_motion_files(module);
  add_scenario_files(module);
  add_scenarios(module);
  add_sequences(module);
  add_smoothing(module);
  add_streams(module);
}

}  // namespace twofilter::python
