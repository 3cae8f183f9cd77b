// Fixed-lag streams. They keep the interpreter's lock: a push takes about a microsecond, and the
// lock is what keeps two threads out of one stream.
#include "module.hpp"
#include "sensors/facts.hpp"
#include "twofilter/errors.hpp"
#include "twofilter/fixed_lag.hpp"

namespace twofilter::python {
namespace {

std::size_t lag_steps(const py::handle& steps) {
  constexpr std::size_t longest = 1'000'000'000;
  const std::size_t count = to_count(steps, "steps");
  if (count <= longest) return count;
  throw py::value_error("steps: a lag of " + std::to_string(count) + " is beyond the limit of " +
                        std::to_string(longest));
}

/// A stream with the model that it was made from, which a pickle needs beside its bytes.
template <class Stream>
class Held {
 public:
  Held(Stream stream, const py::handle& model)
      : stream_(std::move(stream)), model_(snapshot_of(model)) {}

  [[nodiscard]] const py::object& model() const { return model_; }

  /// A model's own functions may let go of the lock, or call their stream.
  template <class Work>
  auto with(Work work) {
    if (std::exchange(busy_, true)) throw std::runtime_error("the stream is in use already");
    const std::unique_ptr<bool, void (*)(bool*)> done(&busy_, [](bool* busy) { *busy = false; });
    return work(stream_);
  }

  Held copy() {
    return with([&](const Stream& stream) { return Held(stream, *this); });
  }

 private:
  Held(Stream stream, const Held& like) : stream_(std::move(stream)), model_(like.model_) {}

  Stream stream_;
  py::object model_;
  bool busy_ = false;
};

using Timed = Held<FixedLagSmoother>;
using Stepped = Held<FixedLagStepSmoother>;

template <class Stream>
py::list matured(const Stream& stream) {
  py::list list;
  for (const TimedEstimate& estimate : stream.matured()) list.append(from_estimate(estimate));
  return list;
}

template <class Stream>
py::list matured_by(PushStatus status, const Stream& stream, double time) {
  if (status != PushStatus::too_old) return matured(stream);
  throw DataError(
      "time", {},
      fmt::format("{} is before an estimate that has matured, or the prior's time", time));
}

Timed make_stream(const py::handle& model, const py::handle& steps, std::optional<double> seconds,
                  const py::handle& most_work) {
  const TimedModel timed = to_timed_model(model, 0);
  if (most_work.is_none()) return {{timed, to_lag(steps, seconds)}, model};
  return {{timed, to_lag(steps, seconds), to_count(most_work, "most_work")}, model};
}

Model to_step_model(const py::handle& given) {
  Model model = to_model(given);
  if (py::len(given.attr("waypoints")) > 0)
    throw py::value_error("waypoints: a stream cannot have any");
  return model;
}

template <class Stream>
Held<Stream> restored(const py::handle& model, const py::bytes& saved) {
  const std::string_view text = saved;
  const std::span<const std::byte> bytes = std::as_bytes(std::span(text));
  if constexpr (std::is_same_v<Stream, FixedLagSmoother>) {
    return {Stream::restore(to_timed_model(model, 0), bytes), model};
  } else {
    return {Stream::restore(to_step_model(model), bytes), model};
  }
}

template <class Stream>
py::bytes saved_bytes(Held<Stream>& held) {
  return from_bytes(held.with([](const Stream& stream) { return stream.save(); }));
}

py::list push_timed(Timed& held, double time, const py::handle& given, const py::handle& sensor,
                    const py::handle& facts, const py::handle& given_inputs) {
  const arma::vec values = to_vector(given, "values");
  const arma::vec inputs = to_vector(given_inputs, "inputs");
  if (!inputs.is_empty() && !sensor.is_none())
    throw py::value_error("inputs: go with the values of all sensors, or with None for the values");
  return held.with([&](FixedLagSmoother& stream) {
    const PushStatus status =
        sensor.is_none() ? stream.push(time, values, to_facts_list(facts), inputs)
                         : stream.push(time, to_count(sensor, "sensor"), values, to_facts(facts));
    return matured_by(status, stream, time);
  });
}

template <TimedEstimate (FixedLagSmoother::*Member)(double) const>
py::object estimate_at(Timed& held, double time) {
  return held.with(
      [&](const FixedLagSmoother& stream) { return from_estimate((stream.*Member)(time)); });
}

template <auto Member, class Stream = FixedLagSmoother>
auto stream_property(Held<Stream>& held) {
  return held.with([](const Stream& stream) { return (stream.*Member)(); });
}

template <class Stream>
py::class_<Held<Stream>> stream_class(py::module_& module, const char* name, const char* help) {
  using Self = Held<Stream>;
  return py::class_<Self>(module, name, help)
      .def(
          "flush",
          [](Self& held) {
            return held.with([](Stream& stream) {
              stream.flush();
              return matured(stream);
            });
          },
          "Matures and returns all that is left.")
      .def(
          "filtered",
          [](Self& held) { return from_estimate(stream_property<&Stream::filtered>(held)); },
          "The estimate at the latest measurement.")
      .def_property_readonly("log_likelihood", stream_property<&Stream::log_likelihood, Stream>,
                             "Of all measurements so far.")
      .def("copy", &Self::copy, "A stream that goes on from here by itself.")
      .def("__copy__", &Self::copy)
      .def("__deepcopy__", [](Self& held, const py::handle& /*memo*/) { return held.copy(); })
      .def("save", saved_bytes<Stream>, "The stream without its model, for any later release.")
      .def_static("restore", restored<Stream>, "model"_a, "saved"_a,
                  "From what `save` gave, with the same model.")
      .def(py::pickle([](Self& held) { return py::make_tuple(held.model(), saved_bytes(held)); },
                      [](const py::tuple& state) { return restored<Stream>(state[0], state[1]); }));
}

py::tuple score_plots(const Gate& gate, const py::handle& given, const py::handle& given_facts) {
  const arma::mat plots = to_series(given, "plots");
  const Facts facts = to_facts(given_facts);
  bool fits = !facts.covariance.varies() || facts.covariance.values().n_slices == plots.n_cols;
  for (const Vectors* each : {&facts.sd, &facts.position, &facts.velocity, &facts.orientation})
    fits = fits && (!each->varies() || each->values().n_cols == plots.n_cols);
  if (!fits) throw DataError("facts", {}, "must be given once for all plots, or for each");
  arma::vec distances(plots.n_cols);
  arma::vec likelihoods(plots.n_cols);
  const bool plain = given_facts.is_none();
  for (arma::uword k = 0; k < plots.n_cols; ++k) {
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    try {
      const PlotScore score =
          plain ? gate.score(plots.col(k)) : gate.score(plots.col(k), detail::facts_at(facts, k));
      distances[k] = score.squared_distance;
      likelihoods[k] = score.log_likelihood;
    } catch (const DataError& error) {
      throw DataError(error.field(), k, error.cause());
    }
  }
  return py::make_tuple(from_vector(distances), from_vector(likelihoods));
}

void add_gate(py::module_& module) {
  py::class_<Gate>(module, "Gate", "What one sensor should measure of one track at one time.")
      .def_property_readonly(
          "predicted", [](const Gate& gate) { return from_vector(gate.predicted()); },
          "The measurement that is expected.")
      .def_property_readonly(
          "covariance", [](const Gate& gate) { return from_matrix(gate.covariance()); },
          "Of a plot's residual.")
      .def(
          "innovation",
          [](const Gate& gate, const py::handle& values, const py::handle& facts) {
            const Innovation found = gate.innovation(to_vector(values, "values"), to_facts(facts));
            return python_class("Innovation")(
                from_vector(found.predicted), from_vector(found.residual),
                from_matrix(found.covariance), found.squared_distance, found.log_likelihood);
          },
          "values"_a, "facts"_a = py::none(), "How one plot fits.")
      .def("scores", score_plots, "plots"_a, "facts"_a = py::none(),
           "The squared distances and the log-likelihoods of (plots, components).");
}

/// track_stream.py gives it its public form.
void add_track_stream(py::module_& module) {
  using Stream = FixedLagTrackSmoother;
  static constexpr auto options_of = [](const py::handle& given, bool geographic) {
    TrackOptions options = to_track_options(given);
    options.geographic = geographic;
    return options;
  };
  py::class_<Stream>(module, "TrackStream")
      .def(py::init([](const py::handle& axes, const py::handle& options, bool geographic,
                       const py::handle& steps, std::optional<double> seconds, bool robust) {
        return Stream(to_count(axes, "axes"), options_of(options, geographic),
                      to_lag(steps, seconds), robust);
      }))
      .def_static("restore",
                  [](const py::handle& axes, const py::handle& options, bool geographic,
                     const py::bytes& saved) {
                    const std::string_view text = saved;
                    return Stream::restore(to_count(axes, "axes"), options_of(options, geographic),
                                           std::as_bytes(std::span(text)));
                  })
      .def("save", [](const Stream& stream) { return from_bytes(stream.save()); })
      .def("is_fix",
           [](const Stream& stream, double time, const py::handle& position) {
             return stream.is_fix(time, to_vector(position, "position"));
           })
      .def("push",
           [](Stream& stream, double time, const py::handle& position) {
             return matured_by(stream.push(time, to_vector(position, "position")), stream, time);
           })
      .def("flush",
           [](Stream& stream) {
             stream.flush();
             return matured(stream);
           })
      .def("log_likelihood", &Stream::log_likelihood);
}

}  // namespace

py::object from_estimate(const TimedEstimate& estimate) {
  const arma::vec& modes = estimate.mode_probabilities;
  return python_class("TimedEstimate")(
      estimate.time, estimate.index, from_vector(estimate.mean), from_matrix(estimate.covariance),
      estimate.outlier, modes.is_empty() ? py::object(py::none()) : from_vector(modes),
      estimate.misfit, estimate.note);
}

Lag to_lag(const py::handle& steps, std::optional<double> seconds) {
  if (steps.is_none() != seconds.has_value())
    throw py::value_error("lag: needs either steps or seconds");
  return seconds ? Lag::seconds(*seconds) : Lag::steps(lag_steps(steps));
}

py::object snapshot_of(const py::handle& model) {
  return py::module_::import("twofilter.models").attr("_snapshot")(model);
}

py::bytes from_bytes(const std::vector<std::byte>& bytes) {
  std::string text(bytes.size(), 0);
  std::ranges::copy(bytes, std::as_writable_bytes(std::span(text)).begin());
  return text;
}

void add_streams(py::module_& module) {
  add_gate(module);
  add_track_stream(module);
  stream_class<FixedLagSmoother>(module, "FixedLagSmoother",
                                 "Smooths a TimedModel as measurements come in.")
      .def(py::init(&make_stream), "model"_a, py::kw_only(), "steps"_a = py::none(),
           "seconds"_a = py::none(), "most_work"_a = py::none())
      .def("push", push_timed, "time"_a, "values"_a, "sensor"_a = py::none(), py::kw_only(),
           "facts"_a = py::none(), "inputs"_a = py::none(),
           "Returns the estimates that this measurement matures.")
      .def("predict", estimate_at<&FixedLagSmoother::predict>, "time"_a,
           "The estimate at the latest measurement, or later.")
      .def("at", estimate_at<&FixedLagSmoother::at>, "time"_a,
           "The estimate at any time from the last matured one on.")
      .def(
          "gate",
          [](Timed& held, double time, const py::handle& sensor, const py::handle& facts) {
            return held.with([&](const FixedLagSmoother& stream) {
              return stream.gate(time, to_count(sensor, "sensor"), to_facts(facts));
            });
          },
          "time"_a, "sensor"_a = 0, py::kw_only(), "facts"_a = py::none(),
          "For plots of that sensor at that time, which may be late.")
      .def_property_readonly("earliest", stream_property<&FixedLagSmoother::earliest>,
                             "A measurement before this time is too old.")
      .def_property_readonly("pending", stream_property<&FixedLagSmoother::pending>,
                             "How many measurements have yet to mature.");
  stream_class<FixedLagStepSmoother>(module, "FixedLagStepSmoother",
                                     "Smooths a Model as measurements come in.")
      .def(py::init([](const py::handle& model, const py::handle& steps, bool robust) {
             return Stepped({to_step_model(model), lag_steps(steps), robust}, model);
           }),
           "model"_a, "steps"_a, py::kw_only(), "robust"_a = false)
      .def(
          "predict",
          [](Stepped& held, const py::handle& step) {
            return held.with([&](const FixedLagStepSmoother& stream) {
              return from_estimate(stream.predict(to_count(step, "step")));
            });
          },
          "step"_a, "The estimate at the latest step or a later one.")
      .def("gate", stream_property<&FixedLagStepSmoother::gate, FixedLagStepSmoother>,
           "For the measurement of the next step.")
      .def(
          "push",
          [](Stepped& held, const py::handle& values) {
            return held.with([&](FixedLagStepSmoother& stream) {
              stream.push(to_vector(values, "values"));
              return matured(stream);
            });
          },
          "values"_a, "Returns the estimates that this measurement matures.");
}

}  // namespace twofilter::python
