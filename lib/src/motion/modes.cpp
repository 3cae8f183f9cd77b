#include "motion/modes.hpp"

#include <numeric>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "motion/motion_step.hpp"
#include "small/products.hpp"

namespace twofilter::detail {
namespace {

constexpr std::size_t most_modes = 100;

void check_modes(std::vector<Mode>& modes) {
  if (modes.empty() || modes.size() > most_modes) {
    throw ModelError("mode", {},
                     text("there are ", modes.size(), ", but must be from 1 to ", most_modes));
  }
  for (std::size_t i = 0; i < modes.size(); ++i) {
    Mode& mode = modes[i];
    const std::string field = text("mode[", i, "].");
    if (mode.name.empty()) mode.name = text("mode", i);
    if (std::ranges::find(modes, mode.name, &Mode::name) != modes.begin() + std::ptrdiff_t(i))
      throw ModelError(field + "name", {}, "is that of an earlier mode");
    if (mode.motion.kind() == MotionKind::switching)
      throw ModelError(field + "kind", {}, "cannot have modes of its own");
    if (mode.motion.kind() == MotionKind::inertial)
      throw ModelError(field + "kind", {},
                       "cannot be inertial, since an IMU measures any manoeuvre");
    if (mode.motion.axes() != modes[0].motion.axes()) {
      throw ModelError(
          field + "axes", {},
          text("is ", mode.motion.axes(), ", but the first mode has ", modes[0].motion.axes()));
    }
  }
}

ModeLayout layout_of(const std::vector<Mode>& modes) {
  const auto further_states = [](const Motion& motion) {
    return motion.states() - motion.axes() * motion.states_per_axis() -
           (estimates_turn(motion) ? 1 : 0);
  };
  ModeLayout layout{modes[0].motion.axes()};
  std::size_t further = 0;
  for (const Mode& mode : modes) {
    layout.per_axis = std::max(layout.per_axis, mode.motion.states_per_axis());
    further = std::max(further, further_states(mode.motion));
    layout.has_turn_rate = layout.has_turn_rate || estimates_turn(mode.motion);
  }
  const std::size_t on_axes = layout.axes * layout.per_axis;
  layout.states = on_axes + further + (layout.has_turn_rate ? 1 : 0);
  for (const Mode& mode : modes) {
    const std::size_t per_axis = mode.motion.states_per_axis();
    const std::size_t own = layout.axes * per_axis;
    arma::uvec& places = layout.places.emplace_back(mode.motion.states());
    for (std::size_t i = 0; i < places.n_elem; ++i)
      places[i] = i < own ? i / per_axis * layout.per_axis + i % per_axis : on_axes + i - own;
    if (estimates_turn(mode.motion)) places.back() = layout.states - 1;
  }
  return layout;
}

arma::mat rates_of(const std::vector<Mode>& modes, const arma::mat& given) {
  const std::size_t count = modes.size();
  if (!given.is_empty()) check_matrices(given, "rates", {count, count, 1});
  arma::mat rates = given.is_empty() ? arma::zeros(count, count) : given;
  for (std::size_t i = 0; i < count; ++i) {
    const std::string field = text("mode[", i, "].stay");
    const double stay = modes[i].stay;
    if (!given.is_empty() && stay != 0) throw ModelError(field, {}, "cannot be given beside rates");
    if (given.is_empty() && count > 1) {
      if (!(stay > 0 && std::isfinite(1 / stay)))
        throw ModelError(field, {}, text("is ", stay, ", but must be above 0, or rates be given"));
      rates.row(i).fill(1 / stay / static_cast<double>(count - 1));
    }
    rates(i, i) = 0;
    const double leaving = arma::accu(rates.row(i));
    const double diagonal = given.is_empty() ? 0 : given(i, i);
    constexpr double as_typed = 0.1;
    if (rates.row(i).min() < 0 || !std::isfinite(leaving) ||
        (diagonal != 0 && std::abs(diagonal + leaving) > as_typed * leaving)) {
      throw ModelError(
          "rates", {},
          text("row ", i, " must hold switches per second, none negative, with 0 or ",
               "minus their sum, ", -leaving, ", on the diagonal; they are not probabilities"));
    }
    rates(i, i) = -leaving;
  }
  return rates;
}

/// The shares of time in the long run, by the elimination of Grassmann, Taksar and Heyman. They are
/// equal if some mode cannot be reached from another.
arma::vec long_run_shares(arma::mat rates) {
  const arma::uword count = rates.n_rows;
  arma::vec equal(count, arma::fill::value(1 / static_cast<double>(count)));
  for (arma::uword last = count - 1; last > 0; --last) {
    const arma::span rest(0, last - 1);
    const double leaving = arma::accu(rates(last, rest));
    if (leaving == 0) return equal;
    rates(rest, last) /= leaving;
    rates(rest, rest) += rates(rest, last) * rates(last, rest);
  }
  arma::vec shares(count, arma::fill::ones);
  for (arma::uword i = 1; i < count; ++i)
    shares[i] = arma::dot(shares.head(i), rates.col(i).head(i));
  shares /= arma::accu(shares);
  return arma::all(shares > 0) ? shares : equal;
}

}  // namespace

ModeSet::ModeSet(std::vector<Mode> modes, const arma::mat& rates) : modes_(std::move(modes)) {
  constexpr int terms = 20;  // of the exponential's series, for an exponent of 1 or less
  check_modes(modes_);
  layout_ = layout_of(modes_);
  rates_ = rates_of(modes_, rates);
  fastest_ = -rates_.diag().min();
  first_ = long_run_shares(rates_);
  powers_.push_back(small::identity<small::Dense>(static_cast<int>(modes_.size())));
  if (fastest_ == 0) return;
  const small::Dense jump = powers_[0] + small::from_arma(rates_ / fastest_);
  for (int k = 1; k < terms; ++k) powers_.push_back(powers_.back() * jump);
}

bool ModeSet::is_linear() const {
  return std::ranges::all_of(modes_, [](const Mode& mode) { return mode.motion.is_linear(); });
}

double ModeSet::widest_after(std::size_t times) const {
  constexpr double widest = 10;
  if (times >= layout_.per_axis) return HUGE_VAL;
  const auto has_all = [&](const Mode& mode) {
    return mode.motion.states_per_axis() == layout_.per_axis;
  };
  return std::ranges::all_of(modes_, has_all) ? HUGE_VAL : widest;
}

bool ModeSet::is_in_every_mode(std::size_t state) const {
  return std::ranges::all_of(layout_.places,
                             [&](const arma::uvec& places) { return arma::any(places == state); });
}

int ModeSet::parts(double dt) const {
  constexpr double most_parts = 16;
  const double switches = fastest_ * dt;
  return switches > 1 ? static_cast<int>(std::min(std::ceil(2 * switches), most_parts)) : 1;
}

small::Dense ModeSet::switching(double dt) const {
  constexpr double endless = 1e18;
  constexpr double negligible = 1e-18;
  const double switches = std::min(fastest_ * dt, endless);
  const int halvings = switches > 1 ? std::ilogb(switches) + 1 : 0;
  const double exponent = std::ldexp(switches, -halvings);
  const auto normalise = [](small::Dense& matrix) {
    for (int i = 0; i < matrix.rows(); ++i) {
      const double sum = std::accumulate(&matrix(i, 0), &matrix(i, 0) + matrix.rows(), 0.0);
      for (int j = 0; j < matrix.rows(); ++j) matrix(i, j) /= sum;
    }
  };
  small::Dense result = powers_[0];
  double weight = exponent;
  for (std::size_t k = 1; k < powers_.size() && weight > negligible * exponent; ++k) {
    for_each_entry(result, [&](int i, int j) { result(i, j) += weight * powers_[k](i, j); });
    weight *= exponent / static_cast<double>(k + 1);
  }
  normalise(result);
  for (int k = 0; k < halvings; ++k) normalise(result = result * result);
  return result;
}

}  // namespace twofilter::detail
