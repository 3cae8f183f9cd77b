#include "timed/mirrors.hpp"

#include <algorithm>
#include <numbers>

#include "model/slices.hpp"

namespace twofilter::detail {
namespace {

struct Mirror {
  arma::vec centre;
  arma::vec normal;
};

/// The one nearest to the places. If they lie near a line in space, more that hold that line.
std::vector<Mirror> mirrors_of(const arma::mat& places) {
  constexpr double thin = 1e-2;  // as a ratio of variances
  constexpr int about_line = 6;
  const arma::vec centre = arma::mean(places, 1);
  const arma::mat offsets = places.each_col() - centre;
  arma::mat scatter = offsets * offsets.t();
  // Of planes that are as near as each other, the one across the last axis.
  scatter.diag() += 1e-9 * (1 + arma::trace(scatter)) * arma::regspace(places.n_rows, 1);
  arma::vec spreads;
  arma::mat directions;
  if (!arma::eig_sym(spreads, directions, scatter)) return {};
  std::vector<Mirror> mirrors{{centre, directions.col(0)}};
  for (int i = 1; spreads.n_elem == 3 && spreads[1] < thin * spreads[2] && i < about_line; ++i) {
    const double angle = std::numbers::pi * i / about_line;
    mirrors.push_back(
        {centre, std::cos(angle) * directions.col(0) + std::sin(angle) * directions.col(1)});
  }
  return mirrors;
}

arma::uvec states_of(const Motion& motion, arma::uword derivative) {
  return derivative +
         motion.states_per_axis() * arma::regspace<arma::uvec>(0, space_axes(motion) - 1);
}

arma::mat reflected(const Motion& motion, const Mirror& mirror, arma::mat path) {
  const arma::vec& normal = mirror.normal;
  for (arma::uword derivative = 0; derivative < motion.states_per_axis(); ++derivative) {
    const arma::uvec rows = states_of(motion, derivative);
    const double level = derivative == 0 ? arma::dot(normal, mirror.centre) : 0;
    path.rows(rows) -= 2 * normal * (normal.t() * path.rows(rows) - level);
  }
  // A turn is about z, so its sense changes unless the mirror is level.
  if (estimates_turn(motion) && (space_axes(motion) < 3 || std::abs(normal[2]) < std::sqrt(0.5)))
    path.row(motion.states() - 1) *= -1;
  return path;
}

/// The steps at which the path is nearer to the mirror than before and after, and within `margins`
/// of it or across it. Of many, the nearest few.
std::vector<arma::uword> approaches_of(const arma::rowvec& heights, const arma::rowvec& margins) {
  constexpr std::size_t most = 4;
  const arma::rowvec distances = arma::abs(heights);
  std::vector<arma::uword> found;
  for (arma::uword k = 1; k < heights.n_elem; ++k) {
    const bool is_least = distances[k] < distances[k - 1] &&
                          (k + 1 == heights.n_elem || distances[k] <= distances[k + 1]);
    if (heights[k] * heights[k - 1] < 0 || (is_least && distances[k] <= margins[k]))
      found.push_back(k);
  }
  std::ranges::stable_sort(found, {}, [&](arma::uword k) { return distances[k] / margins[k]; });
  found.resize(std::min(found.size(), most));
  return found;
}

/// For each place that the path passes within `close`: the path bent round its other side.
void add_detours(const arma::mat& path, const arma::uvec& positions, const arma::mat& places,
                 double close, std::vector<arma::mat>& to) {
  for (arma::uword i = 0; i < places.n_cols; ++i) {
    const arma::mat offsets = path.rows(positions).eval().each_col() - places.col(i);
    const arma::rowvec squares = arma::sum(arma::square(offsets));
    const arma::uword nearest = squares.index_min();
    if (squares[nearest] > close * close) continue;
    to.emplace_back(path).rows(positions) -=
        2 * offsets.col(nearest) * arma::exp((squares[nearest] - squares) / (2 * close * close));
  }
}

/// Nearer than this to the plane of the sensors, their ranges hardly tell a height from none.
double least_height(const TimedProblem& problem) {
  double sd = 0;
  for (arma::uword i = 0; i < problem.measurements.n_rows; ++i) {
    const arma::uvec steps = arma::find_finite(problem.measurements.row(i));
    if (!problem.sensing.components()[i].tells(Tells::distance) || steps.is_empty()) continue;
    arma::vec variances(steps.n_elem);
    std::ranges::transform(steps, variances.begin(),
                           [&](arma::uword k) { return problem.variance(i, k); });
    sd = std::max(sd, std::sqrt(arma::median(variances)));
  }
  return std::sqrt(2 * sd * reach_of(problem));
}

}  // namespace

std::vector<arma::mat> mirror_images(const TimedProblem& problem, const Geometry& geometry,
                                     const Estimates& estimates) {
  const arma::mat places = geometry.places({Tells::distance, Tells::radial_speed});
  if (places.is_empty() || geometry.fixes_position()) return {};
  const std::vector<Mirror> mirrors = mirrors_of(places);
  if (mirrors.empty()) return {};
  const Motion& motion = problem.model.motion();
  const arma::mat& path = estimates.mean;
  std::vector<arma::mat> images;
  images.reserve(mirrors.size());
  for (const Mirror& mirror : mirrors) images.push_back(reflected(motion, mirror, path));

  constexpr double near = 5;  // deviations
  const arma::mat image = images[0];
  const arma::vec& normal = mirrors[0].normal;
  const arma::uvec positions = states_of(motion, 0);
  const arma::rowvec heights =
      normal.t() * path.rows(positions) - arma::dot(normal, mirrors[0].centre);
  const double least = least_height(problem);
  arma::rowvec margins(heights.n_elem);
  for (arma::uword k = 0; k < heights.n_elem; ++k) {
    const arma::mat covariance = slice(estimates.covariance, k)(positions, positions);
    margins[k] = least + near * std::sqrt(std::abs(arma::dot(normal, covariance * normal)));
  }
  add_detours(path, positions, places, least, images);
  const std::vector<arma::uword> approaches = approaches_of(heights, margins);
  for (const arma::uword nearest : approaches) {
    images.emplace_back(path).head_cols(nearest) = image.head_cols(nearest);
    images.emplace_back(image).head_cols(nearest) = path.head_cols(nearest);
  }
  if (approaches.empty() && arma::all(arma::abs(heights) > margins)) return images;
  const arma::rowvec clear =
      arma::clamp(arma::abs(heights), std::max(arma::median(arma::abs(heights)), least), HUGE_VAL);
  for (const double side : {-1, 1})
    images.emplace_back(path).rows(positions) += normal * (side * clear - heights);
  return images;
}

}  // namespace twofilter::detail
