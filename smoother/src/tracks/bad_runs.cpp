// The search for labels gives another source a freer motion than the target. So it may take a
// target that moves in fits and starts for one, and each run that it passed over is judged again.
#include "tracks/labels.hpp"
#include "tracks/statistics.hpp"

namespace twofilter::detail {
namespace {

class BadRuns {
 public:
  BadRuns(const Series& series, const LabelRules& rules, Readings& readings)
      : series_(series), rules_(rules), readings_(readings) {
    for (std::size_t first = 0, end = 0; first < series.size(); first = ++end) {
      while (end < series.size() && !is_own(end)) ++end;
      if (end > first) runs_.push_back({first, end});
    }
    if (!runs_.empty()) shown_swerve_ = shown_swerve();
  }

  void settle() {
    for (const Run& run : runs_) {
      const bool is_targets = is_as_lively_as_target(run) || is_journey(run) || is_one_way(run);
      for (std::size_t i = run.first; i < run.end; ++i) {
        auto weights = readings_.weights.subvec(series_[i].column, series_[i].last_column);
        if (is_targets || is_within_accuracy(run, i)) {
          weights.ones();
        } else if (!is_near_target(run, i)) {
          weights.fill(-1);
        }
      }
    }
  }

 private:
  struct Run {
    std::size_t first;
    std::size_t end;
  };

  [[nodiscard]] bool is_own(std::size_t i) const {
    return readings_.weights[series_[i].column] > 0;
  }
  [[nodiscard]] double step(std::size_t to) const {
    return length(series_[to].place - series_[to - 1].place);
  }

  /// Of the step to a point, from the last repeat of the one before.
  [[nodiscard]] Point velocity(std::size_t to) const {
    return (series_[to].place - series_[to - 1].place) /
           std::max(series_[to].time - series_[to - 1].last_time, series_.typical_interval() / 2);
  }
  [[nodiscard]] double swerve(std::size_t i) const { return length(velocity(i + 1) - velocity(i)); }

  /// One that the target's own points show now and then, or 0 if noise could account for it.
  [[nodiscard]] double shown_swerve() const {
    constexpr double deviations = 15;
    std::vector<double> swerves;
    for (std::size_t i = 1; i + 1 < series_.size(); ++i) {
      if (is_own(i - 1) && is_own(i) && is_own(i + 1)) swerves.push_back(swerve(i));
    }
    const double shown = quantile(std::move(swerves), 0.95);
    const double noise = std::sqrt(readings_.variance * series_.typical_shape());
    return shown * series_.typical_interval() > deviations * noise ? shown : 0;
  }

  [[nodiscard]] bool is_as_lively_as_target(const Run& run) const {
    constexpr double margin = 3;
    for (std::size_t i = std::max<std::size_t>(run.first, 2) - 1;
         i <= run.end && i + 1 < series_.size(); ++i) {
      if (swerve(i) > margin * shown_swerve_) return false;
    }
    return true;
  }

  /// There is a jump at one of its ends only, which passing over the run does not undo.
  [[nodiscard]] bool is_one_way(const Run& run) const {
    constexpr double contrast = 10;
    if (run.first == 0 || run.end == series_.size()) return false;
    const auto [slower, faster] =
        std::minmax({length(velocity(run.first)), length(velocity(run.end))});
    const double across = length(series_[run.end].place - series_[run.first - 1].place);
    double way = 0;
    for (std::size_t i = run.first; i <= run.end; ++i) way += step(i);
    return faster > contrast * slower && way < 2 * across;
  }

  /// It is reached and left at a speed that anything on the Earth may have, and it stays a while.
  [[nodiscard]] bool is_journey(const Run& run) const {
    constexpr std::size_t long_run = 4;
    // Many runs are a second source's, and so are the long ones among them.
    const bool is_rare = 10 * runs_.size() <= series_.size();
    if (!rules_.is_geographic || !is_rare || run.end - run.first < long_run) return false;
    std::vector<double> steps;
    for (std::size_t i = std::max<std::size_t>(run.first, 1); i <= run.end && i < series_.size();
         ++i) {
      const double time = series_[i].time - series_[i - 1].last_time;
      if (step(i) > time * any_speed_after(time)) return false;
      steps.push_back(step(i));
    }
    return 3 * quantile(steps, 0.5) < quantile(steps, 1);
  }

  /// Such a jump is the receiver's own, and neither side of it is known to be the better one.
  [[nodiscard]] bool is_within_accuracy(const Run& run, std::size_t i) const {
    const SeriesPoint& before =
        series_[run.first > 0 ? run.first - 1 : std::min(run.end, series_.size() - 1)];
    const SeriesPoint& after = run.end < series_.size() ? series_[run.end] : before;
    const double along =
        after.time > before.time ? (series_[i].time - before.time) / (after.time - before.time) : 0;
    return series_[i].repeats == 0 &&
           length(series_[i].place - before.place - (after.place - before.place) * along) <
               rules_.accuracy;
  }

  /// The smoother may take such a point back. Further off, its own path is so uncertain that it
  /// would take back anything.
  [[nodiscard]] bool is_near_target(const Run& run, std::size_t i) const {
    constexpr std::size_t near = 3;
    return series_[i].repeats < static_cast<int>(near) &&
           ((run.first > 0 && i < run.first + near) ||
            (run.end < series_.size() && i + near >= run.end));
  }

  const Series& series_;
  const LabelRules& rules_;
  Readings& readings_;
  std::vector<Run> runs_;

  double shown_swerve_ = 0;
};

}  // namespace

void settle_bad_runs(const Series& series, const LabelRules& rules, Readings& readings) {
  BadRuns(series, rules, readings).settle();
}

}  // namespace twofilter::detail
