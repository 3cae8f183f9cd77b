// Fixed-lag streams. They keep the interpreter's lock: a push takes about a microsecond, and the
// lock is what keeps two threads out of one stream.
#include "module.hpp"
#include "twofilter/fixed_lag.hpp"

namespace twofilter::python {
namespace {

py::object from_estimate(const TimedEstimate& estimate) {
  return python_class("TimedEstimate")(estimate.time, estimate.index, from_vector(estimate.mean),
                                       from_matrix(estimate.covariance));
}

template <class Stream>
py::list matured(const Stream& stream) {
  py::list list;
  for (const TimedEstimate& estimate : stream.matured()) list.append(from_estimate(estimate));
  return list;
}

FixedLagSmoother make_stream(const py::handle& model, const py::handle& steps,
                             std::optional<double> seconds) {
  if (steps.is_none() != seconds.has_value())
    throw py::value_error("lag: needs either steps or seconds");
  return {to_timed_model(model, 0),
          seconds ? Lag::seconds(*seconds) : Lag::steps(to_count(steps, "steps"))};
}

FixedLagStepSmoother make_step_stream(const py::handle& given, const py::handle& steps) {
  const Model model = to_model(given);
  if (py::len(given.attr("waypoints")) > 0)
    throw py::value_error("waypoints: a stream cannot have any");
  return {model, to_count(steps, "steps")};
}

py::list push_timed(FixedLagSmoother& stream, double time, const py::handle& given,
                    const py::handle& sensor) {
  const arma::vec values = to_vector(given, "values");
  const PushStatus status = sensor.is_none()
                                ? stream.push(time, values)
                                : stream.push(time, to_count(sensor, "sensor"), values);
  if (status == PushStatus::accepted) return matured(stream);
  throw py::value_error(fmt::format("time: {} is before an estimate that has matured", time));
}

template <class Stream>
py::class_<Stream> stream_class(py::module_& module, const char* name, const char* help) {
  return py::class_<Stream>(module, name, help)
      .def(
          "flush",
          [](Stream& stream) {
            stream.flush();
            return matured(stream);
          },
          "Matures and returns all that is left.")
      .def(
          "filtered", [](const Stream& stream) { return from_estimate(stream.filtered()); },
          "The estimate at the latest measurement.")
      .def_property_readonly("log_likelihood", &Stream::log_likelihood);
}

}  // namespace

void add_streams(py::module_& module) {
  stream_class<FixedLagSmoother>(module, "FixedLagSmoother",
                                 "Smooths a TimedModel as measurements come in.")
      .def(py::init(&make_stream), "model"_a, py::kw_only(), "steps"_a = py::none(),
           "seconds"_a = py::none())
      .def("push", push_timed, "time"_a, "values"_a, "sensor"_a = py::none(),
           "Returns the estimates that this measurement matures.")
      .def(
          "predict",
          [](const FixedLagSmoother& stream, double time) {
            return from_estimate(stream.predict(time));
          },
          "time"_a)
      .def(
          "at",
          [](const FixedLagSmoother& stream, double time) {
            return from_estimate(stream.at(time));
          },
          "time"_a);
  stream_class<FixedLagStepSmoother>(module, "FixedLagStepSmoother",
                                     "Smooths a Model as measurements come in.")
      .def(py::init(&make_step_stream), "model"_a, "steps"_a)
      .def(
          "push",
          [](FixedLagStepSmoother& stream, const py::handle& values) {
            stream.push(to_vector(values, "values"));
            return matured(stream);
          },
          "values"_a, "Returns the estimates that this measurement matures.");
}

}  // namespace twofilter::python
