#include "inertial/readings.hpp"

namespace twofilter::detail {
namespace {

using ImuRow = ImuRows::Row;

/// The end of its range, if far more rows read just that than the next value, which lies close by.
std::optional<double> limit_of(std::span<const ImuRow> rows, std::size_t axis, double sense) {
  constexpr std::ptrdiff_t least_rows = 5;
  constexpr double close = 0.1;  // of the range
  const auto value = [&](const ImuRow& row) { return sense * row.values.at(axis); };
  const auto [lowest, highest] = std::ranges::minmax(rows, {}, value);
  const double top = value(highest);
  double next = value(lowest);
  for (const ImuRow& row : rows) next = value(row) < top ? std::max(next, value(row)) : next;
  const std::ptrdiff_t count = std::ranges::count(rows, top, value);
  if (count < least_rows || count <= 3 * std::ranges::count(rows, next, value) ||
      !(top - next < close * (top - value(lowest))))
    return {};
  return sense * top;
}

}  // namespace

Imu converted(std::span<const ImuRow> rows, double force_unit, double rate_unit, double offset,
              const std::vector<bool>& is_left_out) {
  arma::vec times(rows.size());
  arma::mat readings(6, rows.size());
  for (arma::uword k = 0; k < rows.size(); ++k) {
    times[k] = rows[k].time - offset;
    for (arma::uword i = 0; i < 6; ++i)
      readings.at(i, k) = rows[k].values.at(i) * (i < 3 ? force_unit : rate_unit);
    if (!is_left_out.empty() && is_left_out[k]) readings.at(0, k) = arma::datum::nan;
  }
  return {times, readings};
}

Tilting::Tilting(const ImuRows& rows, const arma::vec3& rate_bias) {
  constexpr double slight_turn = 0.01;  // about the vertical, for an IMU that does not turn at all
  arma::vec3 up(arma::fill::zeros);
  for (const ImuRow& row : rows.rows()) up += row.force();
  arma::mat33 squares(arma::fill::zeros);
  double count = 0;
  for (const auto& [from, to] : rows.stretches()) {
    for (int second = 0; from + second + 1 <= to; ++second) {
      ++count;
      const arma::vec3 own = rows.mean_rate(from + second, from + second + 1) - rate_bias;
      squares += own * own.t();
    }
  }
  up = slight_turn * arma::normalise(up);
  arma::vec sizes;
  arma::mat axes;
  arma::eig_sym(sizes, axes, squares / std::max(count, 1.0) + up * up.t());
  axis = axes.col(2);
  rate = std::sqrt(std::max(sizes[0] + sizes[1], 0.0) / 2);
}

Imu usable_rows(const Imu& logged, ImuFindings& found) {
  constexpr std::size_t shortest_run =
      4;  // a shorter one is nearer to the truth than its neighbours
  const ImuRows& all = ImuRows::of(logged);
  const std::span<const ImuRow> rows = all.rows();
  std::vector<double> gaps;
  for (std::size_t k = 1; k < rows.size(); ++k) {
    if (all.is_gap(rows[k].time - rows[k - 1].time))
      gaps.insert(gaps.end(), {rows[k - 1].time, rows[k].time});
  }
  found.gaps = arma::reshape(arma::vec(gaps), 2, gaps.size() / 2);
  found.saturations.set_size(3, 0);
  std::vector<bool> is_left_out(rows.size());
  for (std::size_t axis = 0; axis < 6; ++axis) {
    const std::array limits{limit_of(rows, axis, 1), limit_of(rows, axis, -1)};
    arma::vec3 own{static_cast<double>(axis), 0, 0};
    for (std::size_t k = 0, run = 0; k < rows.size(); ++k) {
      run = std::ranges::count(limits, rows[k].values.at(axis)) > 0 ? run + 1 : 0;
      if (run > 0 && own[2]++ == 0) own[1] = rows[k].time;
      for (std::size_t i = 0; run >= shortest_run && i < shortest_run; ++i)
        is_left_out[k - i] = true;
    }
    if (own[2] > 0) found.saturations.insert_cols(found.saturations.n_cols, own);
  }
  return converted(rows, found.force_unit, found.rate_unit, found.model.clock_offset, is_left_out);
}

}  // namespace twofilter::detail
