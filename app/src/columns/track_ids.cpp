#include "columns/track_ids.hpp"

#include <complex>
#include <numbers>
#include <numeric>

#include "io/strings.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {
namespace {

constexpr double radians_per_degree = std::numbers::pi / 180;
constexpr std::size_t no_row = -1;

/// From one row's position to another's, as east plus i times north, in the positions' unit.
std::complex<double> step_between(const TrackColumns& columns, std::span<const double> values,
                                  std::size_t from, std::size_t to) {
  const double* a = &values[from * columns.values.size()];
  const double* b = &values[to * columns.values.size()];
  if (!columns.geographic) return {b[0] - a[0], columns.axes > 1 ? b[1] - a[1] : 0};
  return {std::remainder(b[1] - a[1], 360) * std::cos(a[0] * radians_per_degree), b[0] - a[0]};
}

bool counts_or_measures(const Grouping& grouping) {
  const TrackNames& names = grouping.names;
  const std::size_t rows = grouping.track.size();
  std::size_t fractions = 0;
  for (std::size_t i = 0; i < names.size(); ++i) {
    const double number = number_with_either_mark(names[i]).value_or(0);
    fractions += number != std::floor(number) ? 1 : 0;
  }
  return (rows >= 3 && names.size() >= rows) || (fractions >= 3 && 2 * fractions >= names.size());
}

/// Whether, where its value changes within a track of `within`, the target goes that way.
bool is_heading(const Grouping& grouping, const Grouping* within, const TrackColumns& columns,
                std::span<const double> values) {
  std::vector<double> degrees;
  double largest = 0;
  for (std::size_t i = 0; i < grouping.names.size(); ++i) {
    const auto number = number_with_either_mark(grouping.names[i]);
    if (!is_missing(grouping.names[i]) && !(number && std::abs(*number) <= 360)) return false;
    degrees.push_back(number.value_or(arma::datum::nan));
    largest = std::max(largest, std::abs(number.value_or(0)));
  }
  if (largest <= static_cast<double>(degrees.size()) && degrees.size() < 30)
    return false;  // 1, 2, 3
  std::vector<std::size_t> last(within != nullptr ? within->names.size() : 1, no_row);
  double agreement = 0;
  double changes = 0;
  for (std::size_t row = 0; row < grouping.track.size(); ++row) {
    const std::size_t before = std::exchange(last[within != nullptr ? within->track[row] : 0], row);
    if (before == no_row || grouping.track[before] == grouping.track[row]) continue;
    const std::complex<double> step = step_between(columns, values, before, row);
    const double angle = degrees[grouping.track[row]] * radians_per_degree;
    const double cosine =
        (step.real() * std::sin(angle) + step.imag() * std::cos(angle)) / std::abs(step);
    if (std::isnan(cosine)) continue;
    agreement += cosine;
    ++changes;
  }
  // Steps between tracks point anywhere, or back and forth.
  return changes >= 3 &&
         agreement > std::max(0.3 * changes, std::min(2.5 * std::sqrt(changes), 0.9 * changes));
}

double median_of(const std::vector<double>& values) {
  return values.empty() ? arma::datum::nan : arma::median(arma::vec(values));
}

/// Whether, in order of time, the rows jump from group to group far more than each group moves, or
/// the groups are in several places at once.
bool separates_tracks(const Grouping& grouping, const TrackColumns& columns,
                      std::span<const double> times, std::span<const double> values) {
  constexpr double contrast = 5;
  std::vector<std::size_t> order;
  for (std::size_t row = 0; row < times.size(); ++row) {
    if (!std::isnan(times[row] + values[row * columns.values.size()])) order.push_back(row);
  }
  std::ranges::stable_sort(order, {}, [&](std::size_t row) { return times[row]; });
  std::vector<std::size_t> last(grouping.names.size(), no_row);
  std::vector<double> own_steps;
  std::vector<double> jumps;
  std::size_t overlaps = 0;
  for (std::size_t k = 0; k < order.size(); ++k) {
    const std::size_t row = order[k];
    const auto add_distance = [&](std::size_t from, std::vector<double>& to) {
      if (const double distance = std::abs(step_between(columns, values, from, row));
          !std::isnan(distance))
        to.push_back(distance);
    };
    if (const std::size_t own = std::exchange(last[grouping.track[row]], row); own != no_row)
      add_distance(own, own_steps);
    if (k == 0 || grouping.track[order[k - 1]] == grouping.track[row]) continue;
    add_distance(order[k - 1], jumps);
    overlaps += order[k - 1] > row || times[order[k - 1]] == times[row] ? 1 : 0;
  }
  // In a file that is in no order, any groups overlap.
  std::size_t in_order = 0;
  std::ranges::fill(last, no_row);
  for (const std::size_t row : order)
    in_order += std::exchange(last[grouping.track[row]], row) + 1 <= row ? 1 : 0;
  return 2 * own_steps.size() >= order.size() &&
         (median_of(jumps) > contrast * median_of(own_steps) ||
          (4 * overlaps > jumps.size() && 10 * in_order > 9 * order.size() &&
           median_of(jumps) > 0));
}

}  // namespace

std::uint32_t TrackNames::number(std::string_view name) {
  if (const auto known = numbers_.find(name); known != numbers_.end()) return known->second;
  const auto next = static_cast<std::uint32_t>(names_.size());
  numbers_.emplace(names_.emplace_back(name), next);
  return next;
}

void drop_false_ids(std::vector<Grouping>& groupings, const Header& header,
                    const TrackColumns& columns, std::span<const double> values) {
  std::erase_if(groupings, [](const Grouping& each) {
    return each.id.trust > IdTrust::certain && counts_or_measures(each);
  });
  std::stable_partition(groupings.begin(), groupings.end(), [](const Grouping& each) {
    return each.names.size() != 1 || !is_missing(each.names[0]);
  });
  if (groupings.empty() || groupings[0].id.trust <= IdTrust::certain ||
      !to_lower(header[groupings[0].id.column]).starts_with("track"))
    return;
  const auto is_heading_within = [&](const Grouping& other) {
    return is_heading(groupings[0], &other == groupings.data() ? nullptr : &other, columns, values);
  };
  if (std::ranges::any_of(groupings, is_heading_within)) groupings.erase(groupings.begin());
}

void weigh_blanks(std::vector<Grouping>& groupings) {
  std::erase_if(groupings, [](const Grouping& each) {
    return each.id.trust > IdTrust::doubtful && each.names.size() < 2;
  });
  for (Grouping& each : groupings) {
    std::size_t blank = 0;
    while (blank < each.names.size() && !is_missing(each.names[blank])) ++blank;
    if (each.id.trust == IdTrust::given || each.names.size() < 2 || blank == each.names.size())
      continue;
    const bool is_sparse = 2 * std::ranges::count(each.track, blank) > std::ssize(each.track);
    if (each.names.size() == 2 || (is_sparse && each.id.trust != IdTrust::certain))
      each.id.trust = IdTrust::unlikely;
    each.is_sparse = is_sparse && each.id.trust == IdTrust::unlikely;
  }
  std::stable_partition(groupings.begin(), groupings.end(),
                        [](const Grouping& each) { return !each.is_sparse; });
  std::stable_partition(groupings.begin(), groupings.end(),
                        [](const Grouping& each) { return each.names.size() > 1; });
}

bool is_borne_out(const Grouping& grouping, const TrackColumns& columns,
                  std::span<const double> times, std::span<const double> values) {
  return grouping.id.trust != IdTrust::unlikely ||
         separates_tracks(grouping, columns, times, values);
}

}  // namespace twofilter::app
