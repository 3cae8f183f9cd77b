#include "linear/state_scales.hpp"

#include <algorithm>

#include "model/covariance.hpp"

namespace twofilter::detail {
namespace {

arma::mat average(const arma::mat& sums, const Matrices& matrices) {
  return sums / std::max<double>(1, static_cast<double>(matrices.values().n_slices));
}

arma::vec noise_deviations(const Noise& noise, const arma::mat& sums) {
  if (sums.is_zero()) return arma::zeros(sums.n_rows);
  if (noise.is_factor()) return arma::sqrt(arma::abs(noise.covariance(0).diag()));
  constexpr double far_above = 1e6;
  const arma::mat& listed = noise.variances();
  arma::vec variances = listed.is_empty() ? arma::vec(average(sums, noise.given()).diag())
                                          : arma::vec(arma::mean(arma::abs(listed), 1));
  for (arma::uword i = 0; noise.varies() && i < variances.n_elem; ++i) {
    // A few steps may have vast noise, which stands for a missing value or a restart.
    const arma::vec each =
        arma::abs(listed.is_empty() ? arma::vec(arma::vectorise(noise.given().values().tube(i, i)))
                                    : arma::vec(listed.row(i).t()));
    if (4 * arma::accu(far_above * each > variances[i]) > each.n_elem) continue;
    const double usual = arma::median(each);
    if (usual > 0) variances[i] = usual;
  }
  return arma::sqrt(variances);
}

/// The least deviation at which state i would move some output by as much as that output's own.
/// Zero if there is none.
double seen_through(const arma::mat& matrix, const arma::vec& output, arma::uword i) {
  double least = 0;
  for (arma::uword j = 0; j < matrix.n_rows; ++j) {
    const double candidate = matrix.at(j, i) > 0 ? output[j] / matrix.at(j, i) : 0;
    if (candidate > 0 && (least == 0 || candidate < least)) least = candidate;
  }
  return least;
}

/// The sensors may see a state only by a trace, such as a cosine of 90 degrees, and far better by
/// the states that it moves. Its column of `sensing` is then cleared.
void drop_traces(arma::mat& sensing, const arma::mat& moving, const arma::vec& sensor,
                 const arma::vec& noise) {
  constexpr double trace = 1e-3;
  arma::vec direct(noise.n_elem);
  for (arma::uword i = 0; i < direct.n_elem; ++i) direct[i] = seen_through(sensing, sensor, i);
  arma::vec seen = direct;
  for (arma::uword round = 0, changes = 1; changes > 0 && round < seen.n_elem; ++round) {
    changes = 0;
    const arma::vec open = arma::max(noise, seen) % arma::sign(seen);
    for (arma::uword i = 0; i < seen.n_elem; ++i) {
      const double moved = seen_through(moving, open, i);
      if (moved == 0 || (seen[i] > 0 && moved >= trace * seen[i])) continue;
      seen[i] = moved;
      ++changes;
      if (direct[i] > 0) sensing.col(i).zeros();
    }
  }
}

/// Below this, an entry of a transition may be what rounding or a linearisation has left of a zero.
constexpr double slight_link = 1e-6;

/// 1 for each state that reaches a sensor through entries which are not slight, and 0 for the
/// others.
arma::vec plainly_seen(const arma::mat& sensing, const arma::mat& moving) {
  const arma::mat leads_to = arma::conv_to<arma::mat>::from(moving.t() >= slight_link);
  arma::vec seen = arma::sign(arma::sum(sensing, 0).t());
  for (arma::vec before(arma::size(seen), arma::fill::zeros); arma::any(seen > before);) {
    before = seen;
    seen = arma::sign(before + leads_to * before);
  }
  return seen;
}

/// The rows of `sensing` and then those of `moving`. If all diffuse states are plainly seen, it
/// leaves out the slight entries by which one moves another far less than it does anything else.
arma::mat strong_links(const Prior& prior, const arma::mat& sensing, const arma::mat& moving,
                       const arma::vec& sensor, const arma::vec& typical) {
  arma::mat links = arma::join_cols(sensing, moving);
  const arma::vec seen = plainly_seen(sensing, moving);
  for (arma::uword i = 0; i < seen.n_elem; ++i) {
    if (prior.diffuse[i] && seen[i] == 0) return links;
  }
  const arma::vec measured = arma::vec(sensor + sensing * typical).replace(0, 1);
  const arma::vec weights = arma::join_cols(1 / measured, seen / typical);
  for (arma::uword i = 0; i < links.n_cols; ++i) {
    const double strongest = arma::max(links.col(i) % weights);
    for (arma::uword j = 0; j < moving.n_rows; ++j) {
      if (moving.at(j, i) < slight_link * std::min(strongest * typical[j], 1.0))
        links.at(sensing.n_rows + j, i) = 0;
    }
  }
  return links;
}

/// Until the data have narrowed them, the other states and the coarser sensors hide a diffuse one.
arma::vec stand_ins(const Prior& prior, const arma::mat& sensing, const arma::mat& moving,
                    const arma::vec& sensor, arma::vec result) {
  constexpr double least_share = 1e-3;
  const arma::vec at_first =
      result + arma::sqrt(arma::abs(proper_covariance(prior, 0 * result).eval().diag()));
  const arma::mat links = strong_links(prior, sensing, moving, sensor, result);
  const arma::vec largest_links = arma::max(links, 1);
  for (int round = 0; round < 2; ++round) {
    const arma::vec open = at_first + result;
    const arma::vec hiding = arma::join_cols(sensor + sensing * open, open) / largest_links;
    for (arma::uword i = 0; i < prior.diffuse.size(); ++i) {
      for (arma::uword j = 0; prior.diffuse[i] && j < links.n_rows; ++j) {
        if (links.at(j, i) > 0) result[i] = std::max(result[i], least_share * hiding[j]);
      }
    }
  }
  return result;
}

}  // namespace

StateScales state_scales(const Model& model, const arma::mat& measurements,
                         const Pattern& transition, const Pattern& measurement) {
  arma::mat sensing = average(measurement.matrix, model.measurement.matrix);
  for (arma::uword j = 0; j < sensing.n_rows; ++j) {
    arma::uword k = 0;
    while (k < measurements.n_cols && std::isnan(measurements.at(j, k))) ++k;
    if (k == measurements.n_cols) sensing.row(j).zeros();
  }
  arma::mat moving = average(transition.matrix, model.transition.matrix);
  moving.diag().zeros();
  const arma::vec sensor = noise_deviations(model.measurement.noise, measurement.noise);
  arma::vec result = noise_deviations(model.transition.noise, transition.noise);
  drop_traces(sensing, moving, sensor, result);
  for (arma::uword i = 0; i < result.n_elem; ++i)
    result[i] = std::max(result[i], seen_through(sensing, sensor, i));

  // A state with no scale takes one from the states that it is measured or moved with. So does one
  // whose scale is far below theirs, as it is when a sensor has next to no noise.
  constexpr double far_below = 1e-5;
  constexpr int most_rounds_of_raising = 4;
  for (int round = 0, changes = 1; changes > 0; ++round) {
    changes = 0;
    const arma::vec measured = sensor + sensing * result;
    for (arma::uword i = 0; i < result.n_elem; ++i) {
      if (result[i] > 0 && round >= most_rounds_of_raising) continue;
      const double moved = result[i] > 0 ? 0 : seen_through(moving, result, i);
      const double implied = moved > 0 ? moved
                                       : std::max(seen_through(sensing, measured, i),
                                                  arma::dot(moving.row(i), result));
      if (!(result[i] < far_below * implied && std::isfinite(implied))) continue;
      result[i] = implied;
      ++changes;
    }
  }
  result.replace(0, 1);
  if (!has_diffuse(model.prior)) return {result, result};
  return {result, stand_ins(model.prior, sensing, moving, sensor, result)};
}

arma::vec typical_deviations(const Model& model, const arma::mat& measurements) {
  const Extent extent{measurements.n_rows, model.prior.mean.n_elem, measurements.n_cols};
  return state_scales(model, measurements, check_dynamics(model, extent.steps),
                      check_equation(model.measurement, "measurement", extent))
      .typical;
}

}  // namespace twofilter::detail
