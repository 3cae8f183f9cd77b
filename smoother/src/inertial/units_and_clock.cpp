#include "inertial/units_and_clock.hpp"

#include <iomanip>
#include <set>

#include "checks/text.hpp"
#include "inertial/readings.hpp"
#include "model/entries.hpp"

namespace twofilter::detail {
namespace {

using LoggedRows = std::span<const ImuRows::Row>;

/// GPS time is 18 s ahead of UTC.
constexpr double furthest_offset = 20;
constexpr double near_offset = 2.5;

/// On the whole, an IMU reads gravity.
std::optional<double> unit_of_force(LoggedRows rows, std::string& why_not) {
  constexpr double most_off = 1.7;
  constexpr double foot = 0.3048;
  arma::vec sizes(rows.size());
  std::ranges::transform(rows, sizes.begin(),
                         [](const ImuRows::Row& row) { return arma::norm(row.force()); });
  const double size = arma::median(sizes);
  for (const double unit : {1.0, standard_gravity, standard_gravity / 1000, foot}) {
    if (std::abs(std::log(size * unit / standard_gravity)) < std::log(most_off)) return unit;
  }
  why_not = text(std::setprecision(3), "its force is usually ", size,
                 ", which is gravity in no known unit; it must include gravity, and any other unit "
                 "must be given");
  return {};
}

struct Meaning {
  double force_unit;
  double rate_unit;
  double offset = 0;
  /// Of its alignment.
  double misfit = 0;
  /// How much less likely it is beforehand, as a logarithm.
  double handicap = 0;
};

/// With the expected offset, and with any within reach of that which aligns better.
void add_offsets(LoggedRows rows, const RoughPath& path, Meaning units, double reach,
                 std::vector<Meaning>& to) {
  constexpr double step = 0.125;
  constexpr double near_handicap = 3;
  constexpr double far_handicap = 15;
  constexpr double near_gain = 0.85;
  constexpr double far_gain = 0.6;
  const double expected = units.offset;
  const Imu imu = converted(rows, units.force_unit, units.rate_unit, 0);
  const Alignment alignment(ImuRows::of(imu), path, expected, reach);
  const auto bias_at = [&](double offset) {
    return alignment.rate_bias(offset, ImuModel().rate_bias_sd);
  };
  std::set<double> shifts;
  // A bias that was fitted with the wrong clock may be worse than none.
  for (const arma::vec3& bias : {bias_at(expected), arma::vec3(arma::fill::zeros)}) {
    for (const auto& [width, interval] : {std::pair{near_offset, step}, {reach, 4 * step}}) {
      if (reach == 0) continue;
      const arma::vec tried = arma::regspace(-width, interval, width);
      arma::vec misfits = tried;
      misfits.transform([&](double shift) { return alignment.misfit(expected + shift, bias); });
      shifts.insert(tried[misfits.index_min()]);
    }
  }
  units.misfit = alignment.misfit(expected, bias_at(expected));
  to.push_back(units);
  for (const double shift : shifts) {
    const bool is_near = std::abs(shift) <= near_offset;
    Meaning own = units;
    own.offset += shift;
    own.misfit = alignment.misfit(own.offset, bias_at(own.offset));
    own.handicap += is_near ? near_handicap : far_handicap;
    if (own.misfit < (is_near ? near_gain : far_gain) * units.misfit) to.push_back(own);
  }
}

/// The log-likelihood of these steps of the fixes, with a noisy IMU, less the handicap.
double merit_of(const Meaning& meaning, LoggedRows rows, const AidingFixes& fixes,
                const arma::uvec& steps, const RoughPath& path, ImuModel model) {
  model.force_noise *= 3;
  model.rate_noise *= 3;
  const AidedProblem aided(
      fixes, steps, converted(rows, meaning.force_unit, meaning.rate_unit, meaning.offset), model);
  const TimedProblem& problem = aided.problem();
  try {
    const Smoothed found = descend(
        problem,
        aligned_start(problem, {problem.times, fixes.rough.states.cols(steps), path.measured}),
        working_options, {4, 1});
    // As if all noises were scaled up to fit.
    const double misfit = std::max(found.misfit, 1.0);
    return found.log_likelihood - meaning.handicap +
           count_present(problem.measurements) / 2 * (misfit - 1 - std::log(misfit));
  } catch (const MethodError&) {
    return -HUGE_VAL;
  }
}

/// The usual units come first.
std::vector<Meaning> meanings_of(LoggedRows rows, const RoughPath& path, double force_unit,
                                 const ImuOptions& options) {
  constexpr double upside_down_handicap = 15;
  constexpr double degrees_handicap = 3;
  constexpr double far_worse = 5;
  constexpr double degree = std::numbers::pi / 180;
  const double expected = options.clock_offset.value_or(0);
  std::vector<Meaning> all;
  for (const double sign : {1, -1}) {
    for (const double rate_unit :
         options.rate_unit ? std::vector{*options.rate_unit} : std::vector{1.0, degree}) {
      add_offsets(
          rows, path,
          {sign * force_unit, rate_unit, expected, 0,
           (sign < 0 ? upside_down_handicap : 0) + (rate_unit == degree ? degrees_handicap : 0)},
          options.clock_offset ? 0 : furthest_offset, all);
    }
  }
  const double least = std::ranges::min(all, {}, &Meaning::misfit).misfit;
  std::erase_if(all, [&](const Meaning& each) { return each.misfit > far_worse * least; });
  return all;
}

}  // namespace

void find_units_and_clock(const Imu& logged, const AidingFixes& fixes, const ImuOptions& options,
                          ImuFindings& found) {
  constexpr std::size_t most_seconds = 200;
  constexpr double widest_prior = 1;
  const ImuRows& all = ImuRows::of(logged);
  const double expected = found.model.clock_offset = options.clock_offset.value_or(0);
  const arma::uvec steps = busiest_steps(fixes, all, expected, 1, most_seconds);
  if (std::ranges::count_if(steps, [&](arma::uword k) { return fixes.has_fix(k); }) < least_fixes) {
    found.why_unused = text("it takes ", least_fixes,
                            " fixes among its rows, a second or more apart, to find its attitude");
    return;
  }
  const arma::span own(steps.front(), steps.back());
  const RoughPath path{fixes.times()(own),
                       fixes.rough.states.cols(own),
                       {std::ranges::lower_bound(fixes.rough.measured, fixes.times()[own.a]),
                        std::ranges::upper_bound(fixes.rough.measured, fixes.times()[own.b])}};
  const double reach = furthest_offset + 1;
  const LoggedRows rows(std::ranges::lower_bound(all.rows(), path.times.front() + expected - reach,
                                                 {}, &ImuRows::Row::time),
                        std::ranges::upper_bound(all.rows(), path.times.back() + expected + reach,
                                                 {}, &ImuRows::Row::time));
  const std::optional<double> force_unit =
      options.force_unit ? options.force_unit : unit_of_force(rows, found.why_unused);
  if (!force_unit) return;
  const std::vector<Meaning> meanings = meanings_of(rows, path, *force_unit, options);
  arma::vec merits(meanings.size(), arma::fill::zeros);
  for (std::size_t i = 0; meanings.size() > 1 && i < meanings.size(); ++i)
    merits[i] = merit_of(meanings[i], rows, fixes, steps, path, {.density = fixes.density});
  const Meaning& best = meanings[merits.index_max()];
  found.force_unit = best.force_unit;
  found.rate_unit = best.rate_unit;
  found.model.clock_offset = best.offset;
  // Poor fixes can mislead that search, so the way back stays open.
  found.model.clock_offset_sd =
      std::clamp(std::abs(best.offset - expected), ImuModel().clock_offset_sd, widest_prior);
}

}  // namespace twofilter::detail
