#include "twofilter/joins.hpp"

#include "checks/validate.hpp"
#include "joins/matching.hpp"
#include "sensors/facts.hpp"
#include "system/traps.hpp"

namespace twofilter {
namespace {

std::vector<Join> joins_among(const detail::Pieces& pieces, double gap) {
  constexpr double least_probability = 0.8;
  const std::vector<detail::JoinCandidate> candidates = detail::join_candidates(pieces, gap);
  std::vector<Join> joins;
  for (std::size_t i = 0;
       const double probability : detail::join_probabilities(candidates, pieces.list.size())) {
    const detail::Piece& earlier = pieces.list[candidates[i].earlier];
    const detail::Piece& later = pieces.list[candidates[i++].later];
    if (probability >= least_probability)
      joins.push_back(
          {earlier.number, later.number, probability, earlier.last.time, later.first.time});
  }
  return joins;
}

/// Of all sensors, for both pieces in turn.
std::vector<Facts> facts_of_both(const TimedModel& model, const TimedMeasurements& earlier,
                                 const TimedMeasurements& later) {
  if (earlier.facts.empty() && later.facts.empty()) return {};
  const detail::Sensing sensing(model);
  arma::mat columns;
  for (const TimedMeasurements* piece : {&earlier, &later}) {
    const arma::mat own = detail::facts_columns(model, sensing, piece->facts, piece->values);
    columns = arma::join_rows(columns, arma::repmat(own, 1, piece->times.n_elem / own.n_cols));
  }
  std::vector<Facts> all;
  for (const detail::SensorSpan& span : sensing.spans()) {
    const auto has_pose = [&](const TimedMeasurements& piece) {
      return !piece.facts.empty() && detail::has_pose(piece.facts[all.size()]);
    };
    const auto rows = [&](std::size_t first, std::size_t count) -> arma::mat {
      return columns.rows(span.facts + first, span.facts + first + count - 1);
    };
    Facts own{.covariance = arma::cube(rows(detail::fact::noise, span.count * span.count).memptr(),
                                       span.count, span.count, columns.n_cols)};
    if (const std::size_t axes = detail::position_size(model, 0);
        has_pose(earlier) || has_pose(later)) {
      own.position = Vectors::per_step(rows(detail::fact::position, axes));
      own.velocity = Vectors::per_step(rows(detail::fact::velocity, axes));
      if (axes > 1)
        own.orientation = Vectors::per_step(rows(detail::fact::orientation, axes > 2 ? 3 : 1));
    }
    all.push_back(std::move(own));
  }
  return all;
}

}  // namespace

std::vector<Join> find_joins(const std::vector<Track>& pieces, double gap,
                             const TrackOptions& options) {
  const detail::WithoutTraps held;
  detail::check_positive("join", gap);
  return joins_among(detail::pieces_of(pieces, options), gap);
}

std::vector<Join> find_joins(const TimedModel& model, std::span<const TimedMeasurements> pieces,
                             double gap, std::size_t threads) {
  const detail::WithoutTraps held;
  detail::check_positive("join", gap);
  return joins_among(detail::pieces_of(model, pieces, threads), gap);
}

double join_log_ratio(const TimedModel& model, const TimedMeasurements& earlier,
                      const TimedMeasurements& later) {
  const detail::WithoutTraps held;
  if (!model.waypoints.empty())
    throw ModelError("destination", {}, "belongs to a whole track, and not to its pieces");
  const auto likelihood_of = [&](const TimedMeasurements& data) {
    const Smoothed result = smooth(model, data, {.tolerance = 1e-6, .covariance = false});
    if (!result.converged && result.note.empty())
      throw MethodError("a piece", {},
                        result.ambiguity.empty() ? "has not converged" : result.ambiguity);
    return result.log_likelihood;
  };
  const double apart = likelihood_of(earlier) + likelihood_of(later);
  if (later.times.front() < earlier.times.back())
    throw DataError("times", {}, "the later piece starts before the earlier one ends");
  return likelihood_of({arma::join_cols(earlier.times, later.times),
                        arma::join_rows(earlier.values, later.values),
                        facts_of_both(model, earlier, later),
                        {},
                        arma::join_rows(earlier.inputs, later.inputs)}) -
         apart;
}

}  // namespace twofilter
