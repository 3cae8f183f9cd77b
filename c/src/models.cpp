#include "models.hpp"

#include <sstream>

#include "checks/text.hpp"
#include "sensors/quantities.hpp"

namespace twofilter::c {
namespace {

template <class Enum>
Enum named(std::string_view word, Enum last, const char* argument) {
  std::string known;
  for (int i = 0; i <= static_cast<int>(last); ++i) {
    if (name(static_cast<Enum>(i)) == word) return static_cast<Enum>(i);
    known.append(" ").append(name(static_cast<Enum>(i)));
  }
  throw Refusal(detail::text(argument, ": \"", word, "\" is none of", known));
}

Motion motion_of(MotionKind kind, std::size_t axes, double density, OptionReader& options) {
  if (kind == MotionKind::singer || kind == MotionKind::ornstein_uhlenbeck)
    return Motion::of_kind(kind, axes, density, options.number("time_constant").value_or(0));
  if (kind != MotionKind::coordinated_turn) return Motion::of_kind(kind, axes, density);
  const std::optional<double> rate = options.number("turn_rate");
  const std::optional<double> noise = options.number("turn_noise");
  if (rate.has_value() == noise.has_value())
    throw Refusal("options: a turn needs either turn_rate or turn_noise");
  return rate ? Motion::coordinated_turn(axes, density, *rate)
              : Motion::estimated_turn(axes, density, noise.value_or(0));
}

std::size_t states_of(const TimedModel& model) {
  return model.sensors.empty() ? model.motion.states() : state_names(model).size();
}

Prior completed(Prior prior, std::size_t states) {
  const bool is_open = prior.covariance.is_empty();
  if (is_open && (!prior.mean.is_empty() || !prior.diffuse.empty()))
    throw Refusal("prior.covariance: is missing, though another part of the prior is given",
                  TWOFILTER_MODEL_ERROR);
  if (is_open) return {arma::zeros(states), arma::zeros(states, states), std::vector(states, true)};
  if (prior.mean.is_empty()) prior.mean.zeros(prior.covariance.n_rows);
  return prior;
}

/// False if it is no part of that.
bool set_in_prior(twofilter_model& model, std::string_view key, const arma::vec& values) {
  auto* timed = std::get_if<TimedModel>(&model.parts);
  // That of a timed model may cover its biases too.
  const std::size_t all = timed == nullptr ? model.states : states_of(*timed);
  const std::size_t own = timed != nullptr ? timed->motion.states() : all;
  const auto sized = [&](std::size_t usual, std::size_t other) -> const arma::vec& {
    if (values.n_elem == usual || values.n_elem == other) return values;
    throw Refusal(detail::text(key, ": has ", values.n_elem, " entries, but needs ", usual));
  };
  if (key == "prior.mean") {
    model.prior.mean = sized(own, all);
  } else if (key == "prior.covariance") {
    const std::size_t size = sized(own * own, all * all).n_elem == own * own ? own : all;
    model.prior.covariance = arma::reshape(values, size, size).t();
  } else if (key == "prior.diffuse") {
    model.prior.diffuse.assign(sized(own, all).begin(), values.end());
  } else if (key == "prior.time" && timed != nullptr) {
    timed->prior_time = sized(1, 1)[0];
  } else {
    return false;
  }
  return true;
}

bool set_in_equation(Model& model, std::size_t states, std::size_t components, std::string_view key,
                     const arma::vec& values) {
  const std::string_view whole = key.substr(0, key.find('.'));
  const std::string_view part = key.substr(whole.size());
  if (whole != "transition" && whole != "measurement") return false;
  Equation& equation = whole == "transition" ? model.transition : model.measurement;
  const std::size_t rows = whole == "transition" ? states : components;
  const auto matrices = [&](std::size_t columns) {
    arma::cube all = matrices_of(values, rows, columns, key);
    return all.n_slices == 1 ? Matrices(arma::mat(all.memptr(), rows, columns))
                             : Matrices(std::move(all));
  };
  if (part == ".matrix") {
    equation.matrix = matrices(states);
  } else if (part == ".noise") {
    equation.noise = matrices(rows);
  } else if (part == ".offset") {
    equation.offset = arma::reshape(values, rows, matrices_of(values, rows, 1, key).n_slices);
  } else {
    return false;
  }
  return true;
}

}  // namespace
}  // namespace twofilter::c

using namespace twofilter;
using namespace twofilter::c;

Model twofilter_model::of_matrices() const {
  Model model = std::get<Model>(parts);
  model.prior = completed(prior, states);
  return model;
}

TimedModel twofilter_model::timed() const {
  TimedModel model = std::get<TimedModel>(parts);
  if (!prior.covariance.is_empty() || !prior.mean.is_empty() || !prior.diffuse.empty())
    model.prior = completed(prior, 0);
  return model;
}

twofilter_status twofilter_model_of_matrices(size_t states, size_t components,
                                             twofilter_model** made) {
  return give(made, [&] {
    constexpr std::size_t most = 1'000'000;
    if (states == 0 || components == 0 || states > most || components > most)
      throw Refusal(
          detail::text("a model cannot have ", states, " states and ", components, " components"));
    return twofilter_model{Model(), states, components};
  });
}

twofilter_status twofilter_model_of_motion(const char* kind, size_t axes, double density,
                                           const twofilter_options* options,
                                           twofilter_model** made) {
  return give(made, [&] {
    OptionReader given(options);
    TimedModel model{
        .motion = motion_of(named(text_at(kind, "kind"), MotionKind::coordinated_turn, "kind"),
                            axes, density, given),
        .frame = given.flag("geographic") ? Frame::wgs84 : Frame::plane};
    given.finish();
    return twofilter_model{std::move(model)};
  });
}

twofilter_status twofilter_model_add_sensor(twofilter_model* model, const char* measures,
                                            const double* sd, size_t components,
                                            const twofilter_options* options) {
  return run([&] {
    auto* timed = std::get_if<TimedModel>(&pointed_to(model, "model").parts);
    if (timed == nullptr) throw Refusal("model: is one of matrices, which has no sensors");
    OptionReader given(options);
    Sensor sensor{.sd = copy_of(sd, components, 1, "sd"),
                  .position = given.values("position"),
                  .bias_sd = given.values("bias_sd"),
                  .bias_drift = given.values("bias_drift"),
                  .robust = given.flag("robust")};
    if (const arma::vec matrix = given.values("matrix"); !matrix.is_empty()) {
      const arma::cube one = matrices_of(matrix, components, timed->motion.states(), "matrix");
      if (one.n_slices != 1) throw Refusal("matrix: must be one matrix");
      sensor.matrix = arma::mat(one.memptr(), one.n_rows, one.n_cols);
    }
    given.finish();
    std::string words(text_at(measures, "measures"));
    std::ranges::replace(words, ',', ' ');
    std::istringstream list(words);
    list.exceptions(std::ios::badbit);
    for (std::string word; list >> word;)
      sensor.measures.push_back(named(word, detail::last_quantity(), "measures"));
    TimedModel changed = *timed;
    changed.sensors.push_back(std::move(sensor));
    std::ignore = state_names(changed);  // which checks it
    timed->sensors.swap(changed.sensors);
    model->components += components;
  });
}

twofilter_status twofilter_model_set(twofilter_model* model, const char* name, const double* values,
                                     size_t count) {
  return run([&] {
    twofilter_model changed = pointed_to(model, "model");
    const std::string_view key = text_at(name, "name");
    const arma::vec given = copy_of(values, count, 1, "values");
    auto* matrices = std::get_if<Model>(&changed.parts);
    if (!set_in_prior(changed, key, given) &&
        (matrices == nullptr ||
         !set_in_equation(*matrices, changed.states, changed.components, key, given)))
      throw Refusal(detail::text(key, ": is no part of ",
                                 matrices != nullptr ? "a model of matrices" : "a timed model"));
    *model = std::move(changed);
  });
}

twofilter_status twofilter_model_states(const twofilter_model* model, size_t* states) {
  return run([&] {
    const auto* timed = std::get_if<TimedModel>(&pointed_to(model, "model").parts);
    pointed_to(states, "states") = timed == nullptr ? model->states : states_of(*timed);
  });
}

void twofilter_model_free(twofilter_model* model) { delete model; }
