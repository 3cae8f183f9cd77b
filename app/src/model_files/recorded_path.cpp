#include "model_files/recorded_path.hpp"

#include <fmt/format.h>

#include <filesystem>

#include "io/input_error.hpp"
#include "tables/state_table.hpp"
#include "twofilter/metrics.hpp"

namespace twofilter::app {

RecordedPath::RecordedPath(const TomlValue& given, const Motion& motion)
    : given_(given), axes_(motion.axes()), per_axis_(motion.states_per_axis()) {
  StateTable table(std::filesystem::path(given.name()).parent_path() / given.text(), "",
                   DecimalMark::detect, [](const std::string& /*note*/) {});
  const auto time = table.find(clock_names);
  if (!time)
    given.fail(fmt::format("needs a column \"time\" in {}, where {}", table.name(),
                           list_columns(table.header())));
  std::vector<std::string> names = motion.state_names();
  const bool geographic = axes_ > 1 && !table.find("x") && table.find("lat");
  if (geographic) {
    names[0] = "lon";
    names[per_axis_] = "lat";
    if (axes_ == 3) names[2 * per_axis_] = "alt";
  }
  std::vector<std::size_t> columns;
  std::vector<arma::uword> states;
  for (arma::uword i = 0; i < names.size(); ++i) {
    if (const auto column = table.find(names[i])) {
      columns.push_back(*column);
      states.push_back(i);
    } else if (i < axes_ * per_axis_ && i % per_axis_ == 0) {
      given.fail(fmt::format("needs a column {} in {}, where {}", in_quotes(names[i]), table.name(),
                             list_columns(table.header())));
    }
  }
  const StateRows rows = table.read(columns, time, table.track());
  for (std::size_t k = 0; k < rows.lines.size(); ++k) {
    const auto fail = [&](std::string_view cause) {
      throw InputError(fmt::format("{}: {}", at_line(table.name(), rows.lines[k]), cause));
    };
    if (rows.tracks[k] > 0) fail("starts a second track, but a scenario has one path");
    if (!(rows.times[k] > (k > 0 ? rows.times[k - 1] : -HUGE_VAL)))
      fail("the times of a path must rise from row to row");
    if (rows.values.col(k).has_nan()) fail("a path can have no empty cell");
  }
  if (rows.lines.size() < 2) given.fail("needs two rows at least");
  times_ = arma::vec(rows.times) - rows.times[0];
  states_ = arma::mat(names.size(), times_.n_elem, arma::fill::value(arma::datum::nan));
  states_.rows(arma::uvec(states)) = rows.values;
  if (geographic) {
    const arma::mat places = states_.rows(arma::uvec{per_axis_, 0});
    if (arma::abs(places.row(0)).max() > 90) given.fail("has a latitude beyond 90 degrees");
    states_.rows(arma::uvec{0, per_axis_}) =
        metres_from(arma::repmat(places.col(0), 1, places.n_cols), places);
  }
  for (arma::uword i = 0; per_axis_ > 1 && i < axes_ * per_axis_; i += per_axis_) {
    if (std::isnan(states_(i + 1, 0))) find_velocities(i);
  }
}

/// Those of the parabola through each place and its neighbours.
void RecordedPath::find_velocities(arma::uword position) {
  const arma::vec steps = arma::diff(times_);
  const arma::vec slopes = arma::diff(states_.row(position).t()) / steps;
  states_.row(position + 1).fill(slopes[0]);
  for (arma::uword k = 0; steps.n_elem > 1 && k < times_.n_elem; ++k) {
    const arma::uword i = std::clamp<arma::uword>(k, 1, steps.n_elem - 1) - 1;
    const double bend = (slopes[i + 1] - slopes[i]) / (steps[i] + steps[i + 1]);
    states_(position + 1, k) = slopes[i] + bend * (2 * times_[k] - times_[i] - times_[i + 1]);
  }
}

// A position and its velocity follow the cubic between two rows, and any other state a line.
arma::mat RecordedPath::at(const arma::vec& times) const {
  if (times.front() < 0 || times.back() > times_.back() * (1 + 1e-9)) {
    given_.fail(fmt::format("lasts from 0 to {} s, but the steps go from {} to {}", times_.back(),
                            times.front(), times.back()));
  }
  arma::mat states(states_.n_rows, times.n_elem);
  for (arma::uword k = 0, i = 0; k < times.n_elem; ++k) {
    while (i + 2 < times_.n_elem && times_[i + 1] <= times[k]) ++i;
    const double dt = times_[i + 1] - times_[i];
    const double u = (times[k] - times_[i]) / dt;
    states.col(k) = (1 - u) * states_.col(i) + u * states_.col(i + 1);
    for (arma::uword x = 0; per_axis_ > 1 && x < axes_ * per_axis_; x += per_axis_) {
      const double slope = (states_(x, i + 1) - states_(x, i)) / dt;
      const double first = states_(x + 1, i) - slope;
      const double second = states_(x + 1, i + 1) - slope;
      states(x, k) += dt * u * (1 - u) * ((1 - u) * first - u * second);
      states(x + 1, k) -= 3 * u * (1 - u) * (first + second);
    }
  }
  return states;
}

}  // namespace twofilter::app
