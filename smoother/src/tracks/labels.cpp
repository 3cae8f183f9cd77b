// A Viterbi search. A hypothesis is a run of labels, with a filter of the readings that it calls
// the target's. Of those that end on the same reading only the cheapest lives on. Costs are
// negative logarithms of probabilities.
#include "tracks/labels.hpp"

#include "system/interruption.hpp"
#include "tracks/charts.hpp"
#include "tracks/series.hpp"
#include "tracks/statistics.hpp"

namespace twofilter::detail {
namespace {

constexpr double manoeuvre_cost = 3;
/// For the first reading of a run from another source, and for each one of that run.
constexpr double other_source_cost = 3;
constexpr double other_reading_cost = 1;
/// Another source is taken to go on from the reading before, and otherwise from any other.
constexpr double resumption_cost = 4;
constexpr double stale_cost = 2;
constexpr double unlikely_stale_cost = 15;
/// For a miss that takes all of the target's speed to explain.
constexpr double swerve_cost = 6;
/// In the costs of such readings, for each step's travel that a jump goes beyond its reach. It must
/// be below a half, or it would pay to pass over readings until the jump was in reach.
constexpr double jump_cost = 0.4;
/// A jump that is never undone is the target's own if about this share of the track follows it.
constexpr double most_bad_share = 0.45;

/// Hypotheses that end on so many of the newest readings live on, and so many others.
constexpr std::size_t newest = 5;
constexpr std::size_t older = 3;
constexpr std::size_t no_point = -1;
/// So many points at either end may be another source's on the word of any jump.
constexpr std::size_t few_at_end = 20;

/// Of constant velocity. The axes share their covariance.
struct Filter {
  double time = 0;
  Point place{};
  Point velocity{};
  double place_variance = 0;
  double covariance = 0;
  double velocity_variance = 0;
};

struct Labelling {
  Filter filter{};
  /// The last point that it calls the target's.
  std::size_t last = no_point;
  double cost = 0;
  /// Whether a later hypothesis has gone on from it without a manoeuvre.
  bool is_continued = false;
};

/// How a point fits a filter.
struct Fit {
  Point miss;
  double dt;
  /// Over `dt`, of the velocity: more than usual in a manoeuvre.
  double wander;
  double cost;
};

class LabelSearch {
 public:
  LabelSearch(const Series& series, double variance, const LabelRules& rules, double reading_cost)
      : series_(series),
        variance_(variance),
        rules_(rules),
        reading_cost_(reading_cost),
        axes_(static_cast<double>(series.axes())),
        interval_(series.typical_interval()),
        // Over a typical step, a quiet motion is as uncertain as a reading.
        density_(3 * variance * series.typical_shape() / std::pow(interval_, 3)),
        most_jump_cost_(most_bad_share * reading_cost * static_cast<double>(series.size()) +
                        few_at_end),
        before_(series.size(), no_point),
        holds_(series.size()) {}

  /// Calls `keep(i, with its repeats)` for each of the target's points.
  template <class Keep>
  void run(Keep keep) {
    live_.push_back({});
    for (std::size_t i = 0; i < series_.size(); ++i) {
      if (i % 4096 == 0) check_interruption();
      take(i);
    }
    const Labelling& best = *std::ranges::min_element(live_, {}, &Labelling::cost);
    bool holds = best.last != no_point && is_held_at_end(best);
    for (std::size_t i = best.last; i != no_point; i = before_[i]) {
      keep(i, holds);
      holds = holds_[i];
    }
  }

 private:
  [[nodiscard]] double noise(std::size_t i) const { return variance_ * series_[i].shape; }

  /// A manoeuvre may be of any size, and costs as much as it must widen the prediction.
  [[nodiscard]] Fit fit(const Filter& from, const Point& place, double time, double noise) const {
    const double dt = time - from.time;
    Fit result{place - from.place - from.velocity * dt, dt, density_ * dt, 0};
    const double square = std::norm(result.miss);
    const double spread =
        from.place_variance + noise +
        dt * (2 * from.covariance + dt * (from.velocity_variance + result.wander / 3));
    const double ratio = square / spread / axes_;
    const double manoeuvring =
        ratio > 2 ? manoeuvre_cost + axes_ / 2 * (1 + std::log(ratio)) : HUGE_VAL;
    result.cost = axes_ / 2 * std::log(spread / noise) + std::min(axes_ / 2 * ratio, manoeuvring);
    if (manoeuvring < axes_ / 2 * ratio && dt > 0)
      result.wander += 3 * (ratio - 1) * spread / (dt * dt);
    return result;
  }

  [[nodiscard]] bool is_quiet(const Fit& fit) const {
    return fit.wander <= 1.01 * density_ * fit.dt;
  }

  static Filter updated(Filter filter, const Fit& fit, double noise) {
    const double dt = fit.dt;
    auto& [time, place, velocity, pp, pv, vv] = filter;
    pp += dt * (2 * pv + dt * (vv + fit.wander / 3));
    pv += dt * (vv + fit.wander / 2);
    vv += fit.wander;
    const double inverse = 1 / (pp + noise);
    time += dt;
    place += velocity * dt + fit.miss * (pp * inverse);
    velocity += fit.miss * (pv * inverse);
    vv = std::max(vv - pv * pv * inverse, 0.0);
    pv *= noise * inverse;
    pp *= noise * inverse;
    return filter;
  }

  /// The least speed among the next few steps, of which some are between points of one source.
  [[nodiscard]] double speed_after(std::size_t i) const {
    constexpr std::size_t ahead = 4;
    double least = HUGE_VAL;
    for (std::size_t j = i + 1; j <= i + ahead && j < series_.size(); ++j)
      least = std::min({least, series_.speed(i, j), series_.speed(j - 1, j)});
    return std::isinf(least) ? 0 : least;
  }

  /// Of this point, the one before and the two after, if they keep one velocity. Otherwise 0.
  [[nodiscard]] double steady_speed(std::size_t i) const {
    constexpr double most_bend = 0.15;  // of the distance between a point's neighbours
    const auto is_in_line = [&](std::size_t j) {
      return 1.5 * series_.miss(j, 1, 0) <=
             most_bend * most_bend * std::norm(series_[j + 1].place - series_[j - 1].place);
    };
    return i > 0 && i + 2 < series_.size() && is_in_line(i) && is_in_line(i + 1)
               ? series_.speed(i - 1, i + 2)
               : 0;
  }

  [[nodiscard]] double usual_speed() const {
    constexpr std::size_t sample = 500;
    std::vector<double> speeds;
    for (std::size_t i = 1; i < series_.size(); i += 1 + series_.size() / sample) {
      if (const double speed = steady_speed(i); speed > 0) speeds.push_back(speed);
    }
    return quantile(std::move(speeds), 0.5);
  }

  /// On a plane the target may be anything, and darts about if its points do. On the Earth, more
  /// than a slow speed is believed only where it is kept up.
  [[nodiscard]] double believable_speed(const Filter& from, std::size_t i, double step) const {
    constexpr std::size_t reach = 3;
    if (!rules_.is_geographic) return std::max(length(from.velocity), speed_after(i));
    double speed = std::max(usual_speed_, any_speed_after(step));
    for (std::size_t j = i - std::min(i, reach + 1); j <= i + reach; ++j)
      speed = std::max(speed, steady_speed(j));
    return speed;
  }

  /// For a miss that no turn at the speeds before and after it could explain.
  [[nodiscard]] double cost_of_jump(const Filter& from, const Fit& fit, std::size_t i) const {
    constexpr double deviations = 6;
    const double blur = from.place_variance + noise(i);
    if (std::norm(fit.miss) <= deviations * deviations * blur) return 0;
    const double step = std::max(series_[i].time - series_[i - 1].last_time, interval_);
    const double speed = std::max(believable_speed(from, i, step), std::sqrt(blur) / interval_);
    const double beyond_noise = length(fit.miss) - deviations * std::sqrt(blur);
    // Passing over a point or two must not make a jump look like a turn.
    constexpr double few_steps = 8;
    if (beyond_noise <= 2 * speed * (fit.dt > few_steps * step ? fit.dt : step)) return 0;
    const double beyond = std::max(beyond_noise - 2 * speed * fit.dt, 0.0);
    // A few points at either end cannot come back, so a jump there must cost as much as they do.
    const std::size_t rest = std::min(i, series_.size() - i);
    const double at_end = rest <= few_at_end && 3 * rest < series_.size()
                              ? static_cast<double>(rest) * reading_cost_ + other_source_cost +
                                    resumption_cost + manoeuvre_cost
                              : 0;
    const double swerve = std::min(beyond_noise / (2 * speed * fit.dt), 1.0);
    return at_end + swerve_cost * swerve * swerve +
           std::min(jump_cost * reading_cost_ * beyond / (speed * step), most_jump_cost_);
  }

  /// The filter at rest on its last point, until the last repeat of that, and what the stop costs.
  [[nodiscard]] std::pair<Filter, double> held(const Labelling& own) const {
    const SeriesPoint& point = series_[own.last];
    const double first_repeat = point.time + (point.last_time - point.time) / point.repeats;
    const Fit stop = fit(own.filter, point.place, first_repeat, noise(own.last));
    const Fit still = fit({own.filter.time,
                           point.place,
                           {},
                           own.filter.place_variance,
                           own.filter.covariance,
                           own.filter.velocity_variance},
                          point.place, first_repeat, noise(own.last));
    return {{point.last_time, point.place, {}, noise(own.last), 0, density_ * interval_},
            stop.cost - still.cost};
  }

  /// No later point shows whether the last repeats were stale. They were if the target was moving,
  /// and either says that it still is or has shown no sign of braking.
  [[nodiscard]] bool is_held_at_end(const Labelling& own) const {
    constexpr double deviations = 6;
    constexpr double longest_step = 30;  // seconds; in more, anything can come to rest
    const SeriesPoint& point = series_[own.last];
    if (point.repeats == 0) return true;
    const double step = (point.last_time - point.time) / point.repeats;
    const double speed = length(own.filter.velocity);
    if (speed * speed <=
        deviations * deviations *
            std::min(own.filter.velocity_variance, noise(own.last) / (step * step)))
      return true;
    const arma::vec& stated = rules_.speeds;
    if (!stated.is_empty() && stated[point.column] > 0)
      return !(stated[point.last_column] > stated[point.column] / 2);
    return !rules_.is_geographic || step > longest_step || speed <= usual_braking * step;
  }

  /// Whether there was time to get to point i after the last repeat, at the speed that follows.
  [[nodiscard]] bool has_rested(std::size_t last, std::size_t i) const {
    constexpr double margin = 1.2;
    return last + 1 == i && series_[last].repeats > 1 &&
           length(series_[i].place - series_[last].place) <
               margin * speed_after(i) * (series_[i].time - series_[last].last_time);
  }

  /// What a point costs if it is of the same source as the one before, or else starts a new one.
  double follow_rows(std::size_t i) {
    constexpr double luck = 2;  // the better of two predictions gains about this by chance
    const SeriesPoint& point = series_[i];
    const Fit found = fit(rows_, point.place, point.time, noise(i));
    if (i > 0 && is_quiet(found)) {
      rows_ = updated(rows_, found, noise(i));
    } else {
      // Its velocity may be the last source's, or that of its own next step.
      const double speed = std::max(length(rows_.velocity), speed_after(i));
      rows_ = {point.time, point.place, rows_.velocity,
               noise(i),   0,           speed * speed / 2 + density_ * interval_};
    }
    return i > 0 ? found.cost + luck : 0;
  }

  /// A place that comes again digit for digit is likely a mast's.
  [[nodiscard]] double cost_of_passing(std::size_t i) const {
    for (std::size_t j = i - std::min(i, newest); rules_.has_repeats && j < i; ++j) {
      if (series_[j].place == series_[i].place) return reading_cost_ / 2;
    }
    return reading_cost_ + (series_[i].repeats > 0 ? stale_cost : 0);
  }

  struct Choice {
    double total = HUGE_VAL;
    Filter from{};
    Fit fit{};
    std::size_t last = no_point;
    bool holds = false;
  };

  void take(std::size_t i) {
    const SeriesPoint& point = series_[i];
    Choice best;
    double as_other = follow_rows(i);
    const auto consider = [&](const Labelling& own, const Filter& from, double cost, bool holds) {
      const Fit found = fit(from, point.place, point.time, noise(i));
      as_other = std::min(as_other, found.cost + (own.last + 1 == i ? 0 : resumption_cost));
      cost += own.cost + found.cost + (own.last + newest < i ? resumption_cost : 0);
      if (!(cost < best.total)) return;
      const double jump = cost_of_jump(from, found, i);
      if (cost + jump < best.total) best = {cost + jump, from, found, own.last, holds};
    };
    for (const Labelling& own : live_) {
      if (own.last == no_point) continue;
      const bool repeats = series_[own.last].repeats > 0;
      // A track that starts with a long stale run more likely starts with a remembered position.
      const bool is_remembered = before_[own.last] == no_point && series_[own.last].repeats > 2;
      const bool is_unlikely = repeats && (is_remembered || has_rested(own.last, i));
      consider(own, own.filter,
               (repeats ? stale_cost : 0) + (is_unlikely ? unlikely_stale_cost : 0), false);
      if (!repeats) continue;
      const auto [at_rest, cost] = held(own);
      consider(own, at_rest, cost, true);
    }
    // The first hypothesis has passed over everything so far.
    const double afresh = live_[0].cost + as_other + (i > 0 ? resumption_cost : 0);
    const Labelling next = afresh < best.total
                               ? Labelling{rows_, i, afresh}
                               : Labelling{updated(best.from, best.fit, noise(i)), i, best.total};
    before_[i] = afresh < best.total ? no_point : best.last;
    holds_[i] = best.holds;
    const double passing = cost_of_passing(i);
    for (Labelling& own : live_) {
      own.cost += as_other + passing + (own.last + 1 == i ? other_source_cost : 0);
      own.is_continued = own.is_continued || (own.last == before_[i] && is_quiet(best.fit));
    }
    live_.push_back(next);
    if (live_.size() > 1 + older + newest) drop_one();
  }

  /// One that is not continued may be of a source that will come back, however dear it is by now.
  void drop_one() {
    const std::span<Labelling> old(live_.begin() + 1, live_.end() - newest);
    const Labelling* cheapest = &*std::ranges::min_element(old, {}, &Labelling::cost);
    const auto worst = std::ranges::max_element(old, {}, [&](const Labelling& own) {
      return std::tuple{&own != cheapest, own.is_continued, own.cost};
    });
    live_.erase(live_.begin() + 1 + (worst - old.begin()));
  }

  const Series& series_;
  double variance_;
  const LabelRules& rules_;
  double reading_cost_;
  double axes_;
  double interval_;
  double density_;
  double most_jump_cost_;
  double usual_speed_ = rules_.is_geographic ? usual_speed() : 0;
  Filter rows_;
  /// In the order of their last points.
  std::vector<Labelling> live_;
  /// For the hypothesis that ends on each point: its point before, and whether it rested on that.
  std::vector<std::size_t> before_;
  std::vector<bool> holds_;
};

}  // namespace

std::vector<arma::uword> label(Readings& readings, const arma::vec& times,
                               const LabelRules& rules) {
  constexpr std::size_t too_few = 3;
  readings.weights.ones(readings.values.n_cols);
  const Series series(readings, times, rules.has_repeats);
  std::vector<arma::uword> stale;
  if (series.size() <= too_few) return stale;
  // A source that moves more quietly can win with fewer points. Then the points must count for
  // more.
  for (const double reading_cost : {other_reading_cost, 4 * other_reading_cost}) {
    std::size_t kept = 0;
    readings.weights.zeros();
    stale.clear();
    LabelSearch(series, readings.variance, rules, reading_cost).run([&](std::size_t i, bool holds) {
      ++kept;
      readings.weights[series[i].column] = 1;
      for (arma::uword k = series[i].column + 1; k <= series[i].last_column; ++k) {
        if (readings.present(k)) holds ? void(readings.weights[k] = 1) : stale.push_back(k);
      }
    });
    if (2 * kept > series.size()) break;
  }
  settle_bad_runs(series, rules, readings);
  return stale;
}

}  // namespace twofilter::detail
