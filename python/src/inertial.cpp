// The parts of twofilter/inertial.py: an IMU's rows, its motion, its options and attitudes.
#include "fixes/imu_table.hpp"
#include "inertial/inertial_motion.hpp"
#include "model/slices.hpp"
#include "module.hpp"
#include "motion/motion_step.hpp"

namespace twofilter::python {
namespace {

double number_of(const py::handle& holder, const char* key) {
  return *to_array(holder.attr(key), key, 0, 0).data();
}

arma::vec3 three_of(const py::handle& holder, const char* key) {
  const arma::vec values = to_vector(holder.attr(key), key);
  if (values.n_elem != 3) throw py::value_error(fmt::format("{}: must be three numbers", key));
  return values;
}

std::optional<double> unit_of(const py::handle& holder, const char* key,
                              std::span<const std::pair<std::string_view, double>> units) {
  const py::object given = holder.attr(key);
  if (given.is_none()) return {};
  if (!py::isinstance<py::str>(given)) return number_of(holder, key);
  std::string words;
  for (const auto& [word, size] : units) {
    if (word == given.cast<std::string>()) return size;
    words.append(word).append(", ");
  }
  throw py::value_error(fmt::format("{}: must be {}or a number", key, words));
}

void append_rows(Imu& imu, const py::handle& times, const py::handle& readings) {
  const Array rows = to_array(readings, "readings", 1, 2);
  if (rows.size() > 0 && rows.shape(rows.ndim() - 1) != 6)
    throw py::value_error("readings: must have three forces and three rates in each row");
  imu.append(to_vector(times, "times"), arma::mat(rows.data(), 6, rows.size() / 6));
}

Imu imu_of(const py::handle& times, const py::handle& readings) {
  Imu imu;
  if (!times.is_none() || !readings.is_none()) append_rows(imu, times, readings);
  return imu;
}

py::tuple attitudes_of(const py::handle& mean, const py::handle& covariance) {
  const arma::mat states = to_series(mean, "mean");
  const arma::cube spreads =
      covariance.is_none() ? arma::cube() : to_cube(to_array(covariance, "covariance", 3, 3));
  if (!covariance.is_none() && spreads.n_slices != states.n_cols)
    throw py::value_error("covariance: must have a matrix for each mean");
  arma::mat angles(3, states.n_cols);
  arma::mat sd(3, states.n_cols);
  arma::cube rotations(3, 3, states.n_cols);
  for (arma::uword k = 0; k < states.n_cols; ++k) {
    const Attitude own =
        attitude_of(states.col(k), spreads.is_empty() ? arma::mat() : detail::slice(spreads, k));
    angles.col(k) = own.angles;
    sd.col(k) = own.sd;
    detail::set_slice(rotations, k, own.rotation);
  }
  return py::make_tuple(from_series(angles), from_series(sd), from_cube(rotations));
}

}  // namespace

Motion to_inertial(const py::handle& motion) {
  if (!py::isinstance<Imu>(motion.attr("imu"))) throw py::type_error("motion.imu: must be an Imu");
  ImuModel model{.clock_offset = number_of(motion, "clock_offset"),
                 .density = number_of(motion, "density")};
  for (const auto& [key, field] : detail::imu_sizes) model.*field = number_of(motion, key);
  for (const auto& [key, field] : detail::imu_vectors) model.*field = three_of(motion, key);
  return Motion::inertial(motion.attr("imu").cast<Imu>(), model);
}

py::object from_inertial(const Motion& motion) {
  const auto& [imu, model] = *detail::MotionParts::inertial(motion);
  py::object result = python_class("Inertial")(imu, "clock_offset"_a = model.clock_offset,
                                               "density"_a = model.density);
  for (const auto& [key, field] : detail::imu_sizes) result.attr(key) = model.*field;
  for (const auto& [key, field] : detail::imu_vectors) result.attr(key) = from_vector(model.*field);
  return result;
}

ImuOptions to_imu_options(const py::handle& given) {
  const auto number = [&](const char* key) {
    return given.attr(key).is_none() ? std::nullopt : std::optional(number_of(given, key));
  };
  const auto three = [&](const char* key, double unit = 1) {
    return given.attr(key).is_none() ? std::nullopt
                                     : std::optional<arma::vec3>(unit * three_of(given, key));
  };
  return {unit_of(given, "force_unit", app::force_units),
          unit_of(given, "rate_unit", app::rate_units),
          number("clock_offset"),
          three("lever_arm"),
          three("force_bias"),
          three("rate_bias"),
          three("attitude", std::numbers::pi / 180),
          number("force_noise"),
          number("rate_noise"),
          number("force_bias_drift"),
          number("rate_bias_drift"),
          number("clock_drift")};
}

void add_inertial(py::module_& module) {
  py::class_<Imu>(module, "Imu",
                  "The rows of an IMU: for each time, three forces in m/s^2 and three rates in "
                  "rad/s. A motion that holds it sees rows that are added later.")
      .def(py::init(&imu_of), "times"_a = py::none(), "readings"_a = py::none())
      .def("append", append_rows, "times"_a, "readings"_a,
           "Adds one row or several, which must not lie before the last.")
      .def("forget_before", &Imu::forget_before, "time"_a,
           "Frees the rows that no step from this time on needs.")
      .def("__len__", &Imu::size)
      .def("__copy__", [](const Imu& imu) { return imu; })
      .def_property_readonly(
          "times", [](const Imu& imu) { return from_vector(imu.times()); }, "A copy, (rows,).")
      .def_property_readonly(
          "readings", [](const Imu& imu) { return from_series(imu.readings()); },
          "A copy, (rows, 6).")
      .def(py::pickle(
          [](const Imu& imu) {
            return py::make_tuple(from_vector(imu.times()), from_series(imu.readings()));
          },
          [](const py::tuple& parts) { return imu_of(parts[0], parts[1]); }));
  module.def("attitudes_of", attitudes_of)
      .def("quaternion_of", [](double roll, double pitch, double yaw) {
        return from_vector(quaternion_of(roll, pitch, yaw));
      });
}

}  // namespace twofilter::python
