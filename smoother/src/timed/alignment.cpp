#include "timed/alignment.hpp"

#include "system/interruption.hpp"

namespace twofilter::detail {
namespace {

/// So many blocks share a rotation: enough for the force to change its direction, and too few for a
/// gyro to drift far.
constexpr std::size_t blocks_in_window = 10;

}  // namespace

double RoughPath::usual_interval() const {
  const arma::vec intervals = arma::nonzeros(arma::diff(arma::vec(measured)));
  return intervals.is_empty() ? 1 : arma::median(intervals);
}

arma::vec3 RoughPath::velocity_at(double time) const {
  const arma::uword after = std::min<arma::uword>(
      std::ranges::upper_bound(times, time) - times.begin(), times.n_elem - 1);
  const arma::uword before = after > 0 ? after - 1 : 0;
  const double span = times[after] - times[before];
  const double share = span > 0 ? std::clamp((time - times[before]) / span, 0.0, 1.0) : 0;
  arma::vec3 velocity;
  for (arma::uword axis = 0; axis < 3; ++axis)
    velocity[axis] =
        std::lerp(states.at(2 * axis + 1, before), states.at(2 * axis + 1, after), share);
  return velocity;
}

Alignment::Alignment(const ImuRows& rows, const RoughPath& path, double clock_offset, double margin)
    : rows_(rows), path_(path), usual_interval_(path.usual_interval()) {
  constexpr double longest_block = 3;
  const double length = std::clamp(usual_interval_, 1.0, longest_block);
  const arma::vec3 none(arma::fill::zeros);
  for (const ImuRows::Stretch& stretch : rows.stretches()) {
    const double from = std::max(stretch.from, path.times.front() + clock_offset - margin);
    const double to = std::min(stretch.to, path.times.back() + clock_offset + margin);
    if (!(from < to)) continue;
    const int count = std::max(static_cast<int>((to - from) / length), 1);
    std::vector<Block>& blocks = blocks_.emplace_back();
    for (int i = 0; i < count; ++i) {
      check_interruption();
      const Interval part = Interval{from, to}.part(i, count);
      blocks.push_back({part.from, part.to, rows.increments(part.from, part.to, none, none)});
    }
  }
}

std::vector<Alignment::Forces> Alignment::forces(std::span<const Block> blocks, double clock_offset,
                                                 const arma::vec3& rate_bias) const {
  const auto is_measured = [&](double time) {
    constexpr double usual_intervals = 3.5;
    const auto after = std::ranges::lower_bound(path_.measured, time);
    return after != path_.measured.begin() && after != path_.measured.end() &&
           *after - after[-1] <= usual_intervals * std::max(usual_interval_, 1.0);
  };
  std::vector<Forces> all;
  Quaternion turn{1, 0, 0, 0};
  for (const auto& [from, to, sums] : blocks) {
    const arma::vec3 read =
        matrix_of(turn) * (sums.velocity + sums.velocity_by_rate_bias * rate_bias);
    Forces& own = all.emplace_back(
        Forces{turn,
               read / (to - from),
               {0, 0, standard_gravity},
               is_measured(from - clock_offset) && is_measured(to - clock_offset)});
    if (own.is_measured) {
      own.needed +=
          (path_.velocity_at(to - clock_offset) - path_.velocity_at(from - clock_offset)) /
          (to - from);
    }
    turn = product(turn, product(turn_by(-sums.turned * rate_bias), sums.turn));
  }
  return all;
}

arma::vec Alignment::misses(double clock_offset, const arma::vec3& rate_bias) const {
  std::vector<double> all;
  for (std::span<const Block> rest : blocks_) {
    while (rest.size() > 2) {
      const auto window = rest.first(std::min(rest.size(), blocks_in_window));
      rest = rest.subspan(window.size());
      std::vector<Forces> own = forces(window, clock_offset, rate_bias);
      std::erase_if(own, [](const Forces& each) { return !each.is_measured; });
      if (own.size() <= 2) continue;
      arma::mat33 sums(arma::fill::zeros);
      for (const Forces& each : own) sums += each.needed * each.read.t();
      const arma::mat33 turn = matrix_of(nearest_turn(sums));
      // Along the IMU's axes, where they do not depend on a heading that may be open.
      for (const Forces& each : own) {
        const arma::vec3 miss = turn.t() * each.needed - each.read;
        all.insert(all.end(), miss.begin(), miss.end());
      }
    }
  }
  return all;
}

double Alignment::misfit(double clock_offset, const arma::vec3& rate_bias) const {
  const arma::vec all = misses(clock_offset, rate_bias);
  return all.is_empty() ? HUGE_VAL : arma::mean(arma::square(all));
}

// Most things turn either way, or not at all, so that the median rate is the bias. Gauss-Newton
// steps take its place only if they gain much, as for a target that circles.
arma::vec3 Alignment::rate_bias(double clock_offset, double size) const {
  constexpr int steps = 6;
  constexpr double clear_gain = 0.7;
  constexpr double nudge = 1e-5;
  std::vector<double> rates;
  for (const std::vector<Block>& blocks : blocks_) {
    for (const Block& block : blocks) {
      const arma::vec3 rate = rows_.mean_rate(block.from, block.to);
      rates.insert(rates.end(), rate.begin(), rate.end());
    }
  }
  arma::vec3 bias(arma::fill::zeros);
  if (rates.empty() || size == 0) return bias;
  const arma::vec3 usual = arma::clamp(
      arma::median(arma::mat(rates.data(), 3, rates.size() / 3), 1), -4 * size, 4 * size);
  for (int step = 0; step < steps; ++step) {
    const arma::vec here = misses(clock_offset, bias);
    if (here.is_empty()) break;
    arma::mat slopes(here.n_elem, 3);
    for (arma::uword i = 0; i < 3; ++i)
      slopes.col(i) =
          (misses(clock_offset, bias + nudge * arma::eye(3, 3).eval().col(i)) - here) / nudge;
    // The misses of a window are much alike, so they count as one.
    const double weight = blocks_in_window * arma::mean(arma::square(here)) / (size * size);
    arma::vec change;
    if (!arma::solve(change, slopes.t() * slopes + weight * arma::eye(3, 3),
                     slopes.t() * here + weight * bias, arma::solve_opts::no_approx))
      break;
    bias = arma::clamp(bias - change, -4 * size, 4 * size);
  }
  return misfit(clock_offset, bias) < clear_gain * misfit(clock_offset, usual) ? bias : usual;
}

// From the window that tells most, outwards. Each further one corrects what the gyros carry over.
std::vector<Quaternion> Alignment::followed(const std::vector<Forces>& forces) {
  constexpr double inertia = 10;  // (m/s^2)^2, as much as a window of brisk manoeuvres tells
  constexpr double unmeasured_weight = 1e-4;
  const std::size_t count = forces.size();
  std::vector<arma::mat33> sums(count, arma::mat33(arma::fill::zeros));
  arma::vec told(count);
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t j = i - std::min(i, blocks_in_window / 2);
         j < std::min(i + blocks_in_window / 2, count); ++j)
      sums[i] +=
          (forces[j].is_measured ? 1 : unmeasured_weight) * forces[j].needed * forces[j].read.t();
    told[i] = arma::svd(sums[i]).eval()[1];
  }
  const std::size_t best = told.index_max();
  std::vector<Quaternion> turns(count, nearest_turn(sums[best]));
  const auto follow = [&](std::size_t i, const Quaternion& before) {
    const Quaternion own = nearest_turn(sums[i] + inertia * matrix_of(before));
    turns[i] = arma::dot(own, before) < 0 ? Quaternion(-own) : own;
  };
  for (std::size_t i = best + 1; i < count; ++i) follow(i, turns[i - 1]);
  for (std::size_t i = best; i-- > 0;) follow(i, turns[i + 1]);
  for (std::size_t i = 0; i < count; ++i) turns[i] = product(turns[i], forces[i].turn);
  return turns;
}

arma::mat Alignment::attitudes(double clock_offset, const arma::vec3& rate_bias) const {
  const arma::vec times = path_.times + clock_offset;
  arma::mat all(Quaternion::n_elem, times.n_elem);
  Quaternion now{1, 0, 0, 0};
  arma::uword k = 0;
  for (const std::vector<Block>& blocks : blocks_) {
    const std::vector<Quaternion> starts = followed(forces(blocks, clock_offset, rate_bias));
    const double sign = k > 0 && arma::dot(starts[0], now) < 0 ? -1 : 1;
    for (std::size_t i = 0; i < blocks.size(); ++i) {
      now = sign * starts[i];
      auto turning = [&, time = blocks[i].from](double later) mutable {
        if (later <= time) return;
        now = product(
            now,
            rows_.increments(std::exchange(time, later), later, arma::zeros(3), rate_bias).turn);
      };
      for (; k < times.n_elem && times[k] <= blocks[i].to; all.col(k++) = now) turning(times[k]);
      if (i + 1 == blocks.size()) turning(blocks[i].to);
    }
  }
  while (k < times.n_elem) all.col(k++) = now;
  return all;
}

Start aligned_start(const TimedProblem& problem, const RoughPath& path) {
  using namespace inertial_state;
  const arma::vec& mean = problem.prior.mean;
  const Alignment alignment(problem.model.dynamics().inertial()->rows(), path, mean[clock_offset]);
  const double spread =
      std::sqrt(problem.prior.covariance.diag().eval().rows(rate_bias, rate_bias + 2).max());
  const double size = spread + arma::norm(mean.subvec(rate_bias, rate_bias + 2));
  const arma::vec3 bias = spread > size / 2 ? alignment.rate_bias(mean[clock_offset], size)
                                            : arma::vec3(mean.subvec(rate_bias, rate_bias + 2));
  arma::mat start = arma::repmat(mean, 1, path.times.n_elem);
  start.head_rows(attitude) = path.states;
  start.rows(rate_bias, rate_bias + 2).each_col() = bias;
  start.rows(attitude_rows()) = alignment.attitudes(mean[clock_offset], bias);
  if (arma::dot(start(attitude_rows(), 0), mean(attitude_rows())) < 0)
    start.rows(attitude_rows()) *= -1;
  return {std::move(start)};
}

Start aligned_start(const TimedProblem& problem) {
  RoughPath path{
      problem.times, triangulated_start(problem).path.head_rows(inertial_state::attitude), {}};
  for (arma::uword k = 0; k < problem.times.n_elem; ++k) {
    if (any_present(problem.measurements.colptr(k), problem.measurements.n_rows))
      path.measured.push_back(problem.times[k]);
  }
  return aligned_start(problem, path);
}

}  // namespace twofilter::detail
