#include "joins/candidates.hpp"

#include <map>

#include "joins/neighbours.hpp"
#include "joins/new_targets.hpp"
#include "motion/axis_motion.hpp"
#include "small/cholesky.hpp"
#include "small/products.hpp"
#include "system/interruption.hpp"

namespace twofilter::detail {
namespace {

/// Unseen, a target has the noise of its model or none, and changes its velocity by some share of
/// its speed. These are equally likely.
struct Manoeuvre {
  double noise;
  double share;
};
constexpr std::array<Manoeuvre, 4> manoeuvres{{{0, 0.03}, {0, 0.3}, {1, 0}, {1, 0.7}}};

/// Student's t, as a density.
double heavy_density(const small::Dense& covariance, const small::Dense& miss) {
  constexpr double freedom = 4;
  const auto [factor, inverses, unused] = small::cholesky(lower_part(covariance));
  const double square = row_square(transposed(solve(factor, inverses, miss)), 0);
  const double sum = freedom + covariance.rows();
  double density =
      std::tgamma(sum / 2) / std::tgamma(freedom / 2) * std::pow(1 + square / freedom, -sum / 2);
  for (int i = 0; i < covariance.rows(); ++i)
    density *= inverses(0, i) / std::sqrt(freedom * std::numbers::pi);
  return density;
}

class PairWeights {
 public:
  PairWeights(const Pieces& pieces, double gap)
      : model_(*pieces.model),
        list_(pieces.list),
        gap_(gap),
        pairs_(state_pairs(model_.motion())),
        new_targets_(new_target_densities(pieces, gap)),
        mean_squares_(model_.own_states()) {
    for (int i = 0; i < std::ssize(mean_squares_); ++i) {
      double count = 0;
      for (const Piece& piece : list_) {
        if (!piece.last.knows(i)) continue;
        const Gaussian& end = piece.last.estimate;
        mean_squares_[i] +=
            (end.mean[i] * end.mean[i] + end.covariance(i, i) - mean_squares_[i]) / ++count;
      }
    }
  }

  /// What it leaves open is as it is for the other pieces.
  [[nodiscard]] Gaussian end_of(const Piece& piece) const {
    Gaussian end = piece.last.estimate;
    for_each_entry(end.covariance, [&](int i, int j) {
      if (!piece.last.knows(i) || !piece.last.knows(j))
        end.covariance(i, j) = i == j ? mean_squares_[i] : 0;
    });
    return end;
  }

  [[nodiscard]] double odds(std::size_t earlier, const Gaussian& end, std::size_t later) const {
    const Piece& from = list_[earlier];
    const Piece& to = list_[later];
    small::Storage<int> states;
    double of_new_target = 0;
    for (arma::uword row = 0; row < pairs_.size(); ++row) {
      const auto [first, second, is_velocity] = pairs_[row];
      if (!to.first.knows(first) || !to.first.knows(second) ||
          !from.last.knows(first - (is_velocity ? 1 : 0)))
        continue;
      states.push_back(first);
      if (second != first) states.push_back(second);
      of_new_target += new_targets_(row, later);
    }
    double density = 0;
    for (int mode = 0; mode < model_.modes(); ++mode)
      density += density_in_mode(mode, from, end, to, states) / model_.modes();
    density += density_at_rest(end, to.first.estimate, states);
    constexpr double certain = 1e30;
    // Where tracks break, most pieces go on, and most of the starts nearby are no new targets.
    constexpr double prior_odds = 20;
    return std::min(prior_odds * density / gap_ * std::exp(-of_new_target), certain);
  }

 private:
  [[nodiscard]] double density_in_mode(int mode, const Piece& from, const Gaussian& end,
                                       const Piece& to, const small::Storage<int>& states) const {
    const Interval interval{from.last.time, to.first.time};
    const auto per_axis = static_cast<int>(model_.motion().states_per_axis());
    LinearStep step = model_.step(interval, {end.mean.data()}, mode);
    for_each_entry(step.factor, [&](int i, int j) {
      if (const std::size_t axis = i / per_axis; axis < from.noise_scales.size())
        step.factor(i, j) *= std::sqrt((from.noise_scales[axis] + to.noise_scales[axis]) / 2);
    });
    const small::Dense noise = times_transposed(step.factor, step.factor);
    step.factor = step.factor * 0.0;
    const Gaussian expected = law_after(step, end);
    const Gaussian& start = to.first.estimate;
    const auto count = static_cast<int>(states.size());
    small::Dense miss(count, 1);
    small::Dense steady(count, count);
    small::Dense wandering(count, count);
    small::Dense turning(count, count);
    const double dt = interval.length();
    const std::array<double, 3> powers{dt * dt / 3, dt / 2, 1};
    for_each_entry(steady, [&](int i, int j) {
      const int a = states[i];
      const int b = states[j];
      miss(i, 0) = start.mean[a] - expected.mean[a];
      steady(i, j) = expected.covariance(a, b) + start.covariance(a, b);
      wandering(i, j) = noise(a, b);
      if (a / per_axis == b / per_axis)
        turning(i, j) =
            squared_speed(a / per_axis, end, start) * powers.at(a % per_axis + b % per_axis);
    });
    double density = 0;
    for (const auto& [of_noise, share] : manoeuvres)
      density += heavy_density(steady + wandering * of_noise + turning * (share * share), miss) /
                 manoeuvres.size();
    return std::isnan(density) ? 0 : density;
  }

  /// If the target has stayed where it was, times how well the earlier velocity allows that.
  [[nodiscard]] double density_at_rest(const Gaussian& end, const Gaussian& start,
                                       const small::Storage<int>& states) const {
    const auto per_axis = static_cast<int>(model_.motion().states_per_axis());
    const auto count = static_cast<int>(states.size());
    small::Dense miss(count, 1);
    small::Dense covariance(count, count);
    double square = 0;
    for (int i = 0; i < count; ++i) {
      const int a = states[i];
      const bool is_position = a % per_axis == 0;
      miss(i, 0) = start.mean[a] - (is_position ? end.mean[a] : 0);
      covariance(i, i) = start.covariance(a, a) + (is_position ? end.covariance(a, a) : 0);
      if (!is_position) square += end.mean[a] * end.mean[a] / end.covariance(a, a);
    }
    const double density = std::exp(-square / 2) * heavy_density(covariance, miss);
    return std::isnan(density) ? 0 : density;
  }

  /// The mean of both ends. The first two axes have one speed.
  [[nodiscard]] double squared_speed(int axis, const Gaussian& end, const Gaussian& start) const {
    const auto per_axis = static_cast<int>(model_.motion().states_per_axis());
    if (per_axis < 2) return 0;
    const StatePair& pair = pairs_[2 * std::max(axis - 1, 0) + 1];
    return (std::norm(pair.of(end.mean)) + std::norm(pair.of(start.mean))) / 2;
  }

  const StepModel& model_;
  const std::vector<Piece>& list_;
  double gap_;
  std::vector<StatePair> pairs_;
  arma::mat new_targets_;
  Numbers mean_squares_;
};

/// The pieces that start in one span of time, with their places.
struct StartsInSpan {
  std::vector<std::size_t> pieces;
  std::optional<Neighbours> places;
};

}  // namespace

std::vector<JoinCandidate> join_candidates(const Pieces& pieces, double gap) {
  constexpr double spans_in_gap = 4;
  constexpr int most_in_span = 16;
  constexpr double least_odds = 1e-3;
  const std::vector<Piece>& list = pieces.list;
  if (list.size() < 2) return {};
  const StepModel& model = *pieces.model;
  const StatePair place = state_pairs(model.motion())[0];
  const double length = gap / spans_in_gap;
  std::map<double, StartsInSpan> spans;  // by their starts
  for (std::size_t i = 0; i < list.size(); ++i)
    spans[length * std::floor(list[i].first.time / length)].pieces.push_back(i);
  for (auto& [start, span] : spans) {
    std::vector<PlanePoint> points;
    for (const std::size_t i : span.pieces) points.push_back(place.of(list[i].first.estimate.mean));
    span.places.emplace(std::move(points));
  }

  const PairWeights weights(pieces, gap);
  std::vector<JoinCandidate> candidates;
  for (std::size_t i = 0; i < list.size(); ++i) {
    check_interruption();
    const double time = list[i].last.time;
    const Gaussian end = weights.end_of(list[i]);
    for (auto at = spans.lower_bound(time - length); at != spans.end() && at->first <= time + gap;
         ++at) {
      const auto& [numbers, places] = at->second;
      const Interval ahead{time, std::max(time, at->first + length / 2)};
      const Numbers expected = mean_after(model.step(ahead, {end.mean.data()}), end.mean.data());
      for (const int found : places->nearest(place.of(expected), most_in_span)) {
        const std::size_t later = numbers[found];
        const double unseen = list[later].first.time - time;
        if (!(unseen > 0 && unseen <= gap)) continue;
        const double odds = weights.odds(i, end, later);
        if (odds >= least_odds) candidates.push_back({i, later, odds});
      }
    }
  }
  return candidates;
}

}  // namespace twofilter::detail
