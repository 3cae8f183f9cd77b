#include "inertial/imu_rows.hpp"

#include <iomanip>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "system/traps.hpp"

namespace twofilter {
namespace detail {
namespace {

constexpr double end_holds = ImuRows::longest_bridged / 2;

void check_rows(const arma::vec& times, const arma::mat& readings, double last) {
  if (readings.n_cols != times.n_elem || (readings.n_rows != 6 && !times.is_empty())) {
    throw DataError("imu.readings", {},
                    text("are ", readings.n_rows, " x ", readings.n_cols, ", but must be 6 x ",
                         times.n_elem, ": three forces and three rates for each time"));
  }
  check_no_infinity(readings, "imu.readings");
  for (arma::uword k = 0; k < times.n_elem; ++k) {
    if (k > 0) last = times[k - 1];
    if (!std::isfinite(times[k])) throw DataError("imu.times", k, "must be finite");
    if (times[k] >= last) continue;
    throw DataError("imu.times", k,
                    text(std::setprecision(15), "is ", times[k], ", which is before ", last));
  }
}

}  // namespace

void ImuRows::append(const arma::vec& times, const arma::mat& readings) {
  check_rows(times, readings, rows_.empty() ? -HUGE_VAL : rows_.back().time);
  if (rows_.empty()) rows_.reserve(times.n_elem);
  for (arma::uword k = 0; k < times.n_elem; ++k) {
    if (!all_finite(readings.colptr(k), readings.n_rows)) continue;
    const double interval = rows_.empty() ? HUGE_VAL : times[k] - rows_.back().time;
    if (interval > longest_bridged) {
      stretches_.push_back({times[k] - end_holds, 0});
    } else {
      interval_sum_ += interval;
      ++interval_count_;
    }
    stretches_.back().to = times[k] + end_holds;
    std::copy_n(readings.colptr(k), readings.n_rows,
                rows_.emplace_back(Row{times[k], {}}).values.begin());
  }
}

void ImuRows::forget_before(double time) {
  constexpr double margin = 2;  // for the offset of the clock, and the rows around a gap
  const std::size_t count = count_until(time - margin);
  if (count < 2 || std::isnan(time)) return;
  rows_.erase(rows_.begin(), rows_.begin() + static_cast<std::ptrdiff_t>(count) - 1);
  std::erase_if(stretches_, [&](const Stretch& each) { return each.to < rows_[0].time; });
  stretches_[0].from = rows_[0].time - end_holds;
}

bool ImuRows::is_gap(double interval) const {
  constexpr double usual_intervals = 3.5;
  return interval > longest_bridged || interval * interval_count_ > usual_intervals * interval_sum_;
}

bool ImuRows::covers(double time) const {
  const auto found = std::ranges::upper_bound(stretches_, time, {}, &Stretch::to);
  return found != stretches_.end() && found->from <= time;
}

double ImuRows::next_edge(double time) const {
  const auto found = std::ranges::upper_bound(stretches_, time, {}, &Stretch::to);
  if (found == stretches_.end()) return HUGE_VAL;
  return found->from <= time ? found->to : found->from;
}

std::size_t ImuRows::count_until(double time) const {
  return std::ranges::upper_bound(rows_, time, {}, &Row::time) - rows_.begin();
}

ImuRows::Row ImuRows::between(std::size_t next, double time) const {
  const Row& before = rows_[next > 0 ? next - 1 : 0];
  const Row& after = rows_[std::min(next, rows_.size() - 1)];
  const double interval = after.time - before.time;
  double share = interval > 0 ? (time - before.time) / interval : 0;
  if (interval > longest_bridged) share = std::round(share);
  Row row{time, {}};
  for (std::size_t i = 0; i < row.values.size(); ++i)
    row.values[i] = before.values[i] + share * (after.values[i] - before.values[i]);
  return row;
}

ImuRows::Row ImuRows::at(double time) const { return between(count_until(time), time); }

template <class Visit>
void ImuRows::for_each_part(double from, double to, Visit visit) const {
  std::size_t next = count_until(from);
  Row first = between(next, from);
  for (; next < rows_.size() && rows_[next].time < to; first = rows_[next++])
    visit(first, rows_[next], next);
  visit(first, between(next, to), next);
}

arma::vec3 ImuRows::mean_rate(double from, double to) const {
  arma::vec3 sum(arma::fill::zeros);
  for_each_part(from, to, [&](const Row& first, const Row& second, std::size_t /*next*/) {
    sum += (first.rate() + second.rate()) * (second.time - first.time);
  });
  return sum / (2 * (to - from));
}

// All through a gap, the readings may be off by as much as they scatter around it.
void ImuRows::add_doubt(std::size_t next, double duration, Increments& to) const {
  constexpr std::size_t around = 30;
  const bool is_inside = next > 0 && next < rows_.size();
  const double gap = is_inside ? rows_[next].time - rows_[next - 1].time : HUGE_VAL;
  if (!is_gap(gap)) return;
  arma::running_stat_vec<arma::vec> scatter;
  for (std::size_t k = next - std::min(next, around); k < std::min(next + around, rows_.size());
       ++k)
    scatter(arma::vec(rows_[k].values.data(), rows_[k].values.size()));
  const arma::vec variances = scatter.var() * duration * (gap > longest_bridged ? end_holds : gap);
  to.velocity_variance += arma::mean(variances.head(3));
  to.turn_variance += arma::mean(variances.tail(3));
}

Increments ImuRows::increments(double from, double to, const arma::vec3& force_bias,
                               const arma::vec3& rate_bias) const {
  Increments sums;
  arma::mat33 turn(arma::fill::eye);
  arma::vec3 force = at(from).force() - force_bias;
  arma::mat33 tilted(arma::fill::zeros);  // the derivative of that force by the rate's bias
  for_each_part(from, to, [&](const Row& first, const Row& second, std::size_t next) {
    const double dt = second.time - first.time;
    const auto integrate = [dt](const auto& before, const auto& after, auto& once, auto& twice) {
      twice += dt * (once + dt / 3 * (before + after / 2));
      once += dt / 2 * (before + after);
    };
    const arma::vec3 early = first.rate() - rate_bias;
    const arma::vec3 late = second.rate() - rate_bias;
    const arma::vec3 coning = arma::cross(early, late);
    sums.turn = product(sums.turn, turn_by(dt / 2 * (early + late + dt / 6 * coning)));
    const arma::mat33 next_turn = matrix_of(sums.turn);
    const arma::vec3 own_force = second.force() - force_bias;
    const arma::vec3 next_force = next_turn * own_force;
    integrate(force, next_force, sums.velocity, sums.position);
    integrate(turn, next_turn, sums.turned, sums.turned_twice);
    const arma::mat33 next_tilted = crossing(next_force) * sums.turned;
    integrate(tilted, next_tilted, sums.velocity_by_rate_bias, sums.position_by_rate_bias);
    add_doubt(next, dt, sums);
    turn = next_turn;
    force = next_force;
    tilted = next_tilted;
  });
  return sums;
}

}  // namespace detail

Imu::Imu() : rows_(std::make_shared<detail::ImuRows>()) {}

Imu::Imu(const arma::vec& times, const arma::mat& readings) : Imu() { append(times, readings); }

void Imu::append(const arma::vec& times, const arma::mat& readings) {
  const detail::WithoutTraps held;
  rows_->append(times, readings);
}

void Imu::forget_before(double time) {
  const detail::WithoutTraps held;
  rows_->forget_before(time);
}

std::size_t Imu::size() const noexcept { return rows_->rows().size(); }

arma::vec Imu::times() const {
  arma::vec all(size());
  std::ranges::transform(rows_->rows(), all.begin(), &detail::ImuRows::Row::time);
  return all;
}

arma::mat Imu::readings() const {
  arma::mat all(6, size());
  for (arma::uword k = 0; const auto& row : rows_->rows())
    std::ranges::copy(row.values, all.colptr(k++));
  return all;
}

}  // namespace twofilter
