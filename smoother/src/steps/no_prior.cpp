#include "steps/no_prior.hpp"

#include "model/covariance.hpp"
#include "model/slices.hpp"

namespace twofilter::detail {
namespace {

/// In deviations of the guess. It changes a variance by 1e-10 of itself, and costs five digits.
constexpr double stand_in_width = 1e5;

/// Calls `visit(component, value, variance)` for each value that is present.
template <class Visit>
void for_each_value(const StepModel& model, const Reading& reading, Visit visit) {
  const Component* components =
      &model.sensing().components()[model.sensing().spans()[reading.sensor].first];
  for (std::size_t i = 0; i < reading.count; ++i) {
    if (!std::isnan(reading.values[i]))
      visit(components[i], reading.values[i], reading.facts[fact::noise + i * (reading.count + 1)]);
  }
}

/// The largest deviation of a length, by the readings or else by the sensors themselves.
double length_of(const StepModel& model, std::span<const Reading> readings) {
  double length = 0;
  const auto consider = [&](const Component& component, double /*value*/, double variance) {
    if (component.quantity != nullptr ? component.quantity->is_length() : component.is_linear)
      length = std::max(length, std::sqrt(variance));
  };
  for (const Reading& reading : readings) for_each_value(model, reading, consider);
  if (length > 0) return length;
  for (arma::uword i = 0; const double sd : model.sensing().deviations())
    consider(model.sensing().components()[i++], 0, sd * sd);
  return length > 0 ? length : 1;
}

/// The place that a reading shows or, for what it leaves open, one aside from its sensor. Nothing
/// if it has only the target's own states.
std::optional<arma::vec3> place_shown(const StepModel& model, const Reading& reading,
                                      double length) {
  constexpr double any_range = 1e3;  // deviations
  constexpr double any_angle = 0.7;  // on no axis or diagonal
  double range = any_range * length;
  double angle = any_angle;
  double elevation = 0;
  arma::vec3 offset(arma::fill::zeros);
  bool sees = false;
  for_each_value(model, reading, [&](const Component& component, double value, double) {
    sees = sees || !(component.is_linear || component.tells(Tells::state));
    if (component.tells(Tells::distance)) range = value;
    if (component.tells(Tells::bearing))
      angle = component.quantity->zero + component.quantity->sense * value;
    if (component.tells(Tells::elevation)) elevation = value;
    if (component.tells(Tells::offset)) offset[component.quantity->axis()] = value;
  });
  if (!sees || model.motion().axes() == 0) return {};
  const arma::vec3 direction{std::cos(angle) * std::cos(elevation),
                             std::sin(angle) * std::cos(elevation), std::sin(elevation)};
  const Viewpoint from = model.sensing().viewpoint(reading.facts);
  return from.place() + from.to_world(offset.is_zero() ? arma::vec3(range * direction) : offset);
}

void put_place_shown(const StepModel& model, const Reading& reading, Numbers& state) {
  const auto shown = place_shown(model, reading, length_of(model, {}));
  for (std::size_t axis = 0; shown && axis < space_axes(model.motion()); ++axis)
    state[axis * model.motion().states_per_axis()] = (*shown)[axis];
}

/// An attitude can be no more open than all the way round.
Guess with_open_attitude(const StepModel& model, Guess guess) {
  if (has_attitude(model.motion()))
    guess.deviations(attitude_rows()).fill(open_attitude_sd / stand_in_width);
  return guess;
}

}  // namespace

Prior stand_in(const Prior& prior, const Guess& guess) {
  arma::vec mean = prior.mean;
  arma::vec variances(mean.n_elem, arma::fill::zeros);
  for (arma::uword i = 0; i < prior.diffuse.size(); ++i) {
    if (!prior.diffuse[i]) continue;
    mean[i] = guess.mean[i];
    variances[i] = std::pow(stand_in_width * guess.deviations[i], 2);
  }
  return {mean, proper_covariance(prior, variances)};
}

double diffuse_correction(const Prior& prior, const Prior& stand_in) {
  double sum = 0;
  for (arma::uword i = 0; i < prior.diffuse.size(); ++i) {
    if (prior.diffuse[i]) sum += std::log(2 * std::numbers::pi * stand_in.covariance(i, i)) / 2;
  }
  return sum;
}

Guess guess_from(const StepModel& model, const Estimates& start, const arma::vec& times,
                 const arma::vec& otherwise) {
  constexpr double rounding = 1e-9;
  constexpr double least_width = 100;
  const arma::uword n = model.own_states();
  Guess guess{start.mean.col(0).head(n), arma::sqrt(slice(start.covariance, 0).diag())};
  guess.deviations.resize(n);
  for (arma::uword i = 0; i < n; ++i) {
    double& deviation = guess.deviations[i];
    if (!(deviation > rounding * otherwise[i])) deviation = otherwise[i];
    // Where the motion's noise dwarfs the sensors', the full width would cost all the digits.
    deviation = std::clamp(stand_in_width * otherwise[i], least_width / stand_in_width * deviation,
                           deviation);
  }
  const ModeSet* set = model.mode_set();
  if (set == nullptr) return with_open_attitude(model, std::move(guess));

  // Any width of a state counts against the modes that have it. So unless all have it, it is only
  // as wide as the values that it takes at the start, on any axis.
  const ModeLayout& layout = set->layout();
  const arma::vec distinct = arma::unique(times);
  const double end = distinct[std::min<arma::uword>(distinct.n_elem, starting_times) - 1];
  const arma::vec sizes = arma::max(arma::abs(start.mean.cols(arma::find(times <= end))), 1);
  for (arma::uword i = 0; i < layout.states; ++i) {
    if (set->is_in_every_mode(i)) continue;
    double size = sizes[i];
    for (std::size_t axis = 0; i < layout.axes * layout.per_axis && axis < layout.axes; ++axis)
      size = std::max(size, sizes[axis * layout.per_axis + i % layout.per_axis]);
    guess.deviations[i] = (3 * guess.deviations[i] + size) / stand_in_width;
  }
  return guess;
}

Guess guess_at(const StepModel& model, const arma::vec3& place, double length, double interval) {
  const arma::uword n = model.own_states();
  if (model.matrices() != nullptr) {
    const arma::vec& scales = model.block().scales.stand_in;
    return {arma::zeros(n), scales.is_empty() ? arma::ones(n) : scales};
  }
  const arma::uword stride = model.motion().states_per_axis();
  Guess guess{arma::zeros(n), arma::vec(n, arma::fill::value(length))};
  for (arma::uword i = 0; i < n; ++i) {
    if (stride == 0) guess.mean[i] = place[i % 3];  // without axes, any state may be a position
    if (stride == 0 || i >= model.motion().axes() * stride) continue;
    if (i % stride == 0 && i / stride < arma::vec3::n_elem) guess.mean[i] = place[i / stride];
    guess.deviations[i] /= std::pow(interval > 0 ? interval : 1, static_cast<double>(i % stride));
  }
  if (has_attitude(model.motion())) put_attitude({1, 0, 0, 0}, guess.mean.memptr());
  return with_open_attitude(model, std::move(guess));
}

Guess guess_from(const StepModel& model, std::span<const Reading> readings, double interval) {
  const double length = length_of(model, readings);
  std::optional<arma::vec3> place;
  for (auto each = readings.begin(); !place && each != readings.end(); ++each)
    place = place_shown(model, *each, length);
  Guess guess = guess_at(model, place.value_or(arma::vec3(arma::fill::zeros)), length, interval);
  if (const InertialParts* parts = model.dynamics().inertial();
      parts != nullptr && !readings.empty())
    put_attitude(levelled(*parts, readings[0].time), guess.mean.memptr());
  for (std::size_t i = readings.size(); i > 0; --i) {
    for (std::size_t j = 0; j < readings[i - 1].count; ++j) {
      if (const auto shown = model.sensing().state_shown(readings[i - 1], j))
        guess.mean[shown->first] = shown->second;
    }
  }
  return guess;
}

void move_to_first_linearisation(const StepModel& model, const Reading& reading, Numbers& state) {
  for (std::size_t i = 0; model.earth() != nullptr && i < reading.count; ++i) {
    if (const auto shown = model.sensing().state_shown(reading, i))
      state[shown->first] = shown->second;
  }
  const std::size_t stride = model.motion().states_per_axis();
  constexpr double rounding = 1e-6;  // of a chart
  bool has_bearing = false;
  for_each_value(model, reading, [&](const Component& component, double, double) {
    has_bearing = has_bearing || component.tells(Tells::bearing);
  });
  if (!has_bearing) return;
  const arma::vec3 own = model.sensing().viewpoint(reading.facts).place();
  const double distance = std::abs(state[0] - own[0]) + std::abs(state[stride] - own[1]);
  if (distance > (model.earth() != nullptr ? rounding : 0)) return;
  put_place_shown(model, reading, state);
}

Numbers on_line_of_sight(const StepModel& model, const Reading& reading) {
  bool has_bearing = false;
  bool has_range = false;
  for_each_value(model, reading, [&](const Component& component, double, double) {
    has_bearing = has_bearing || component.tells(Tells::bearing);
    has_range = has_range || component.tells(Tells::distance);
  });
  if (!has_bearing || has_range) return {};
  Numbers state(model.own_states());
  put_place_shown(model, reading, state);
  return state;
}

}  // namespace twofilter::detail
