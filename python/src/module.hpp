// The parts of twofilter._core. The package's Python files give them their public signatures.
#pragma once

#include "model_files/toml_value.hpp"
#include "models.hpp"
#include "twofilter/fixed_lag.hpp"
#include "twofilter/inertial.hpp"
#include "twofilter/scenario.hpp"
#include "twofilter/timed.hpp"

namespace twofilter::python {

void add_destinations(py::module_& module);
void add_fitting(py::module_& module);
void add_frames(py::module_& module);
void add_inertial(py::module_& module);
void add_joins(py::module_& module);
void add_learning(py::module_& module);
void add_motion_files(py::module_& module);
void add_scenario_files(py::module_& module);
void add_scenarios(py::module_& module);
void add_sequences(py::module_& module);
void add_smoothing(py::module_& module);
void add_streams(py::module_& module);

py::object from_estimate(const TimedEstimate& estimate);
/// From its measurements, times, facts and inputs.
TimedMeasurements to_track(const py::tuple& parts);
Lag to_lag(const py::handle& steps, std::optional<double> seconds);
TrackOptions to_track_options(const py::handle& given);
ImuOptions to_imu_options(const py::handle& given);
py::bytes from_bytes(const std::vector<std::byte>& bytes);
/// A copy that later changes leave alone.
py::object snapshot_of(const py::handle& model);
Scenario to_scenario(const py::handle& given);
std::string read_text(const std::string& path);
/// `source` is the file, or the part of it, that holds the motion.
py::object from_timed_model(const TimedModel& model, const app::TomlValue& source);
py::object read_timed_model(const app::TomlValue& source);

}  // namespace twofilter::python
