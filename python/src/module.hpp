// The parts of twofilter._core. The package's Python files give them their public signatures.
#pragma once

#include "model_files/toml_value.hpp"
#include "models.hpp"

namespace twofilter::python {

void add_fitting(py::module_& module);
void add_frames(py::module_& module);
void add_motion_files(py::module_& module);
void add_scenarios(py::module_& module);
void add_sequences(py::module_& module);
void add_smoothing(py::module_& module);
void add_streams(py::module_& module);

py::object read_timed_model(const app::TomlValue& source);

}  // namespace twofilter::python
