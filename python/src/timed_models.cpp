// Motions, sensors and facts from the dataclasses of twofilter/models.py.
#include "models.hpp"
#include "motion/named_motions.hpp"
#include "sensors/quantities.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::python {
namespace {

/// A Python function that any thread may call, copy or let go of.
template <class Result>
class Callback {
 public:
  Callback(const py::handle& function, const char* field)
      : function_(new py::object(py::reinterpret_borrow<py::object>(function)),
                  [](const py::object* held) {
                    const py::gil_scoped_acquire lock;
                    delete held;
                  }),
        field_(field) {
    if (PyCallable_Check(function.ptr()) == 0) throw ModelError(field, {}, "must be a function");
  }

  Result operator()(const arma::vec& state, double time) const {
    const py::gil_scoped_acquire lock;
    return converted(called(from_vector(state), time));
  }

  Result operator()(double dt) const {
    const py::gil_scoped_acquire lock;
    return converted(called(dt));
  }

  Result operator()(const arma::vec& state, double dt, double time, const arma::vec& inputs) const {
    const py::gil_scoped_acquire lock;
    return converted(called(from_vector(state), dt, time, from_vector(inputs)));
  }

  Result operator()(double dt, double time, const arma::vec& inputs) const {
    const py::gil_scoped_acquire lock;
    return converted(called(dt, time, from_vector(inputs)));
  }

 private:
  template <class... Arguments>
  [[nodiscard]] py::object called(const Arguments&... arguments) const {
    try {
      return (*function_)(arguments...);
    } catch (const py::error_already_set& error) {
      if (error.matches(PyExc_Exception)) throw;
      throw Stopped(std::current_exception());
    }
  }

  [[nodiscard]] Result converted(const py::object& result) const {
    try {
      if constexpr (std::is_same_v<Result, arma::vec>) {
        return to_vector(result, "its result");
      } else {
        return to_matrix(result, "its result");
      }
    } catch (const py::value_error& error) {
      throw ModelError(field_, {}, error.what());
    } catch (const py::error_already_set& error) {
      if (!error.matches(PyExc_ValueError)) throw;
      throw ModelError(field_, {}, py::str(error.value()));
    }
  }

  std::shared_ptr<const py::object> function_;
  const char* field_;
};

Motion to_motion_function(const py::handle& motion) {
  MotionFunction own{
      .states = to_count(motion.attr("states"), "motion.states"),
      .axes = to_count(motion.attr("axes"), "motion.axes"),
      .states_per_axis = to_count(motion.attr("states_per_axis"), "motion.states_per_axis"),
      .inputs = to_count(motion.attr("inputs"), "motion.inputs")};
  for (const py::handle flag : motion.attr("angles"))
    own.angles.push_back(py::bool_(py::reinterpret_borrow<py::object>(flag)));
  const bool is_timed = own.inputs > 0 || py::bool_(motion.attr("timed"));
  const auto put = [&](const auto& callback, auto& plain, auto& timed) {
    is_timed ? void(timed = callback) : void(plain = callback);
  };
  put(Callback<arma::vec>(motion.attr("function"), "motion.function"), own.function,
      own.timed_function);
  put(Callback<arma::mat>(motion.attr("noise"), "motion.noise"), own.noise, own.timed_noise);
  if (!motion.attr("jacobian").is_none())
    put(Callback<arma::mat>(motion.attr("jacobian"), "motion.jacobian"), own.jacobian,
        own.timed_jacobian);
  return Motion::from_function(std::move(own));
}

void warn_of_unused_keys(const py::handle& motion, MotionKind kind) {
  const bool turns = kind == MotionKind::coordinated_turn;
  const bool has_rate = !motion.attr("rate").is_none();
  const auto warn = [&](const char* key, std::string_view when) {
    const std::string message = fmt::format("motion.{}: has no effect {}", key, when);
    if (PyErr_WarnEx(PyExc_UserWarning, message.c_str(), 1) != 0) throw py::error_already_set();
  };
  const std::string on_kind = fmt::format("on a {} motion", name(kind));
  if (has_rate && !turns) warn("rate", on_kind + "; a turn is a coordinated-turn");
  if (py::bool_(motion.attr("rate_density")) && (has_rate || !turns))
    warn("rate_density", turns ? "beside a rate" : on_kind);
  if (!motion.attr("drift").is_none() && kind != MotionKind::continuous) warn("drift", on_kind);
}

Motion to_one_motion(const py::handle& motion) {
  if (is_a(motion, "Switching"))
    throw ModelError("mode.motion", {}, "cannot have modes of its own");
  if (is_a(motion, "MotionFunction")) return to_motion_function(motion);
  if (is_a(motion, "Inertial")) return to_inertial(motion);
  const std::string word = py::str(motion.attr("kind"));
  const bool is_named = std::ranges::count(detail::motion_function_names, word) > 0;
  const MotionKind kind = is_named
                              ? MotionKind::function
                              : to_enum(motion.attr("kind"), "motion.kind", MotionKind::continuous);
  const std::size_t axes = to_count(motion.attr("axes"), "motion.axes");
  warn_of_unused_keys(motion, kind);
  if (motion.attr("density").is_none())
    throw ModelError("motion.density", {}, "is missing; give it, or fit it");
  if (kind == MotionKind::continuous) {
    return Motion::continuous(to_matrix(motion.attr("drift"), "motion.drift"),
                              to_matrix(motion.attr("density"), "motion.density"), axes);
  }
  const auto number = [&](const char* key) {
    return *to_array(motion.attr(key), std::string("motion.") + key, 0, 0).data();
  };
  if (is_named) return detail::named_motion(word, axes, number("density")).value();
  if (kind != MotionKind::coordinated_turn)
    return Motion::of_kind(kind, axes, number("density"), number("time_constant"));
  return motion.attr("rate").is_none()
             ? Motion::estimated_turn(axes, number("density"), number("rate_density"))
             : Motion::coordinated_turn(axes, number("density"), number("rate"));
}

Sensor to_sensor(const py::handle& given) {
  Sensor sensor{.position = to_vector(given.attr("position"), "sensor.position"),
                .robust = py::bool_(given.attr("robust")),
                .matrix = to_matrix(given.attr("matrix"), "sensor.matrix"),
                .bias_shared = py::bool_(given.attr("bias_shared"))};
  for (const py::handle word : given.attr("measures"))
    sensor.measures.push_back(to_enum(word, "sensor.measures", detail::last_quantity()));
  for (const py::handle flag : given.attr("angles"))
    sensor.angles.push_back(py::bool_(py::reinterpret_borrow<py::object>(flag)));
  if (!given.attr("function").is_none())
    sensor.function = Callback<arma::vec>(given.attr("function"), "sensor.function");
  if (!given.attr("jacobian").is_none())
    sensor.jacobian = Callback<arma::mat>(given.attr("jacobian"), "sensor.jacobian");
  const auto for_each_component = [&](const char* key) {
    const arma::vec values = to_vector(given.attr(key), std::string("sensor.") + key);
    const auto count =
        std::max<std::size_t>({sensor.measures.size(), sensor.sd.n_elem, sensor.matrix.n_rows});
    return values.n_elem == 1 && count > 0 ? arma::vec(count, arma::fill::value(values[0]))
                                           : values;
  };
  sensor.sd = for_each_component("sd");
  sensor.bias_sd = for_each_component("bias_sd");
  sensor.bias_drift = for_each_component("bias_drift");
  return sensor;
}

}  // namespace

Motion to_motion(const py::handle& motion) {
  if (!is_a(motion, "Switching")) return to_one_motion(motion);
  std::vector<Mode> modes;
  for (const py::handle mode : motion.attr("modes")) {
    if (!is_a(mode, "Mode")) throw py::type_error("modes: must each be a Mode");
    const py::object stay = mode.attr("stay");
    modes.push_back({py::str(mode.attr("name")), to_one_motion(mode.attr("motion")),
                     stay.is_none() ? 0 : *to_array(stay, "mode.stay", 0, 0).data()});
  }
  return Motion::switching(std::move(modes), to_matrix(motion.attr("rates"), "rates"));
}

TimedModel to_timed_model(const py::handle& model, std::size_t steps) {
  if (!is_a(model, "TimedModel")) throw py::type_error("model: must be a TimedModel");
  TimedModel result{.motion = to_motion(model.attr("motion")),
                    .waypoints = to_route(model, steps),
                    .linearisation = to_enum(model.attr("linearisation"), "linearisation",
                                             Linearisation::sigma_points),
                    .frame = to_enum(model.attr("frame"), "frame", Frame::wgs84)};
  for (const py::handle sensor : model.attr("sensors")) result.sensors.push_back(to_sensor(sensor));
  if (!model.attr("prior").is_none()) result.prior = to_prior(model.attr("prior"));
  if (!model.attr("prior_time").is_none())
    result.prior_time = *to_array(model.attr("prior_time"), "prior_time", 0, 0).data();
  return result;
}

Facts to_facts(const py::handle& facts) {
  if (facts.is_none()) return {};
  if (!is_a(facts, "Facts")) throw py::type_error("facts: must be Facts or None");
  const auto vectors = [&](const char* key) {
    return to_vectors(facts.attr(key), std::string("facts.") + key);
  };
  return {vectors("sd"), to_matrices(facts.attr("covariance"), "facts.covariance"),
          vectors("position"), vectors("velocity"), vectors("orientation")};
}

std::vector<Facts> to_facts_list(const py::handle& facts) {
  if (facts.is_none()) return {};
  if (is_a(facts, "Facts")) return {to_facts(facts)};
  std::vector<Facts> list;
  for (const py::handle each : facts) list.push_back(to_facts(each));
  return list;
}

arma::mat to_inputs(const py::handle& inputs) {
  return inputs.is_none() ? arma::mat() : to_series(inputs, "inputs");
}

py::object from_facts(const Facts& facts) {
  return python_class("Facts")(
      "sd"_a = from_vectors(facts.sd), "covariance"_a = from_matrices(facts.covariance),
      "position"_a = from_vectors(facts.position), "velocity"_a = from_vectors(facts.velocity),
      "orientation"_a = from_vectors(facts.orientation));
}

py::object from_facts_list(const std::vector<Facts>& facts) {
  if (facts.empty()) return py::none();
  py::object list = py::list();
  for (const Facts& each : facts) list.attr("append")(from_facts(each));
  return list;
}

}  // namespace twofilter::python
