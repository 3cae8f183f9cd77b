#include "sensors/facts.hpp"

#include "checks/text.hpp"
#include "sensors/elimination.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

bool has_covariance(const Facts& facts) {
  return facts.covariance.varies() || !facts.covariance.values().is_empty();
}

/// The facts of one sensor, which are given for all of `steps` at once or for each.
class FactsReader {
 public:
  /// Checks their sizes.
  FactsReader(const TimedModel& model, std::size_t sensor, const Facts& facts, std::size_t steps,
              std::optional<std::size_t> step)
      : number_(sensor),
        count_(model.sensors[sensor].sd.n_elem),
        facts_(facts),
        steps_(steps),
        step_(step),
        has_latitudes_(model.frame == Frame::wgs84 && !facts.position.empty()) {
    check_size("sd", facts.sd, count_);
    if (has_covariance(facts)) check_covariance_size();
    if (has_pose(facts)) check_pose(model, model.sensors[sensor]);
  }

  /// Those of step k, which an error calls `step`.
  void read(std::size_t k, std::optional<std::size_t> step, const double* values, double* to) {
    if (values != nullptr && !any_present(values, count_)) return;
    step_ = step;
    values_ = values;
    read_vector("position", facts_.position, k, to + fact::position);
    if (const auto fault =
            has_latitudes_ ? fault_of({to[fact::position], to[fact::position + 1]}) : std::nullopt)
      fail("position", *fault);
    read_vector("velocity", facts_.velocity, k, to + fact::velocity);
    read_vector("orientation", facts_.orientation, k, to + fact::orientation);
    if (!facts_.sd.empty()) read_deviations(column(facts_.sd, k), to + fact::noise);
    if (has_covariance(facts_)) {
      read_covariance(facts_.covariance.values().slice_memptr(facts_.covariance.varies() ? k : 0),
                      to + fact::noise);
    }
  }

 private:
  [[noreturn]] void fail(std::string_view key, const std::string& cause) const {
    throw DataError(text("sensor[", number_, "].", key), step_, cause);
  }

  static const double* column(const Vectors& vectors, std::size_t k) {
    return vectors.values().colptr(vectors.varies() ? k : 0);
  }

  [[nodiscard]] bool is_missing(std::size_t i) const {
    return values_ != nullptr && std::isnan(values_[i]);
  }

  void check_steps(std::string_view key, bool varies, std::size_t given) const {
    if (varies && given != steps_)
      fail(key, text("is given ", given, " times, but must be given once or for each of ", steps_));
  }

  void check_size(std::string_view key, const Vectors& vectors, std::size_t size) const {
    if (vectors.empty()) return;
    if (vectors.values().n_rows != size)
      fail(key, text("has ", vectors.values().n_rows, " entries, but must have ", size));
    check_steps(key, vectors.varies(), vectors.values().n_cols);
  }

  void check_covariance_size() const {
    const arma::cube& given = facts_.covariance.values();
    if (!facts_.sd.empty()) fail("covariance", "cannot be given beside `sd`");
    if (given.n_rows != count_ || given.n_cols != count_) {
      fail("covariance",
           text("is ", given.n_rows, " x ", given.n_cols, ", but must be ", count_, " x ", count_));
    }
    check_steps("covariance", facts_.covariance.varies(), given.n_slices);
  }

  void check_pose(const TimedModel& model, const Sensor& sensor) const {
    const std::size_t axes = position_size(model, 0);
    const char* key = "position";
    if (facts_.position.empty()) key = facts_.velocity.empty() ? "orientation" : "velocity";
    if (sensor.function) fail(key, "cannot be used by a function, which gets the time instead");
    const auto is_seen = [](Quantity each) { return row_of(each).tells != Tells::state; };
    if (std::ranges::none_of(sensor.measures, is_seen)) {
      fail(key,
           "has no effect on x, y, z or their velocities; measure relative-x and so on for a "
           "position as the sensor sees it");
    }
    check_size("position", facts_.position, position_size(model, facts_.position.values().n_rows));
    check_size("velocity", facts_.velocity, position_size(model, facts_.velocity.values().n_rows));
    if (axes < 2 && !facts_.orientation.empty()) fail("orientation", "needs two axes or three");
    const bool tilts = axes == 3 && facts_.orientation.values().n_rows != 1;
    check_size("orientation", facts_.orientation, tilts ? 3 : 1);
    const auto sees_velocity = [&](Quantity each) {
      return is_seen(each) && row_of(each).derivative > 0;
    };
    if (!facts_.position.empty() && facts_.velocity.empty() &&
        std::ranges::any_of(sensor.measures, sees_velocity))
      fail("velocity",
           "is needed beside the position for a range rate; give zeros if it is at rest");
  }

  void read_vector(std::string_view key, const Vectors& vectors, std::size_t k, double* to) const {
    for (std::size_t i = 0; !vectors.empty() && i < vectors.values().n_rows; ++i) {
      to[i] = column(vectors, k)[i];
      if (!std::isfinite(to[i]))
        fail(key, text("entry ", i, " is ", to[i], ", but must be finite"));
    }
  }

  void read_deviations(const double* given, double* to) const {
    std::fill_n(to, count_ * count_, 0.0);
    for (std::size_t i = 0; i < count_; ++i) {
      const double sd = is_missing(i) ? 1 : given[i];
      if (!(sd >= 0 && std::isfinite(sd * sd)))
        fail("sd", text("entry ", i, " is ", sd, ", but must lie between 0 and 1e154"));
      to[i * count_ + i] = sd * sd;
    }
  }

  void read_covariance(const double* given, double* to) const {
    constexpr double asymmetry = 1e-11;  // as for any other covariance
    for (std::size_t i = 0; i < count_; ++i) {
      for (std::size_t j = i + 1; j-- > 0;) {
        const bool unused = is_missing(i) || is_missing(j);
        const double entry = unused ? double(i == j) : given[i + j * count_];
        to[i * count_ + j] = to[j * count_ + i] = entry;
        if (unused) continue;
        const double miss = entry - given[j + i * count_];
        if (!std::isfinite(miss))
          fail("covariance", text("entry (", i, ", ", j, ") is not finite"));
        if (miss * miss > asymmetry * asymmetry * std::abs(to[i * count_ + i] * to[j * count_ + j]))
          fail("covariance", text("is not symmetric in entry (", i, ", ", j, ")"));
      }
    }
    if (!Elimination(to, count_, nullptr).is_valid())
      fail("covariance", "is not positive semidefinite");
  }

  std::size_t number_;
  std::size_t count_;
  const Facts& facts_;
  std::size_t steps_;
  std::optional<std::size_t> step_;
  bool has_latitudes_;
  const double* values_ = nullptr;
};

}  // namespace

bool has_pose(const Facts& facts) {
  return !facts.position.empty() || !facts.velocity.empty() || !facts.orientation.empty();
}

bool is_empty(const Facts& facts) {
  return facts.sd.empty() && !has_covariance(facts) && !has_pose(facts);
}

Facts facts_at(const Facts& all, std::size_t step) {
  const auto own = [&](const Vectors& given) {
    return given.varies() ? Vectors(given.values().col(step)) : given;
  };
  return {own(all.sd), all.covariance.varies() ? Matrices(all.covariance.at(step)) : all.covariance,
          own(all.position), own(all.velocity), own(all.orientation)};
}

void read_facts(const TimedModel& model, std::size_t sensor, const Facts& facts,
                const double* values, std::optional<std::size_t> step, double* to) {
  FactsReader(model, sensor, facts, 1, step).read(0, step, values, to);
}

void check_facts_count(const TimedModel& model, std::size_t count) {
  if (count == 0 || count == model.sensors.size()) return;
  throw DataError("facts", {},
                  text("are given for ", count, " sensors, but there are ", model.sensors.size()));
}

arma::mat facts_columns(const TimedModel& model, const Sensing& sensing,
                        std::span<const Facts> facts, const arma::mat& measurements) {
  check_facts_count(model, facts.size());
  if (std::ranges::all_of(facts, is_empty)) return sensing.own_facts();
  arma::mat columns = arma::repmat(sensing.own_facts(), 1, measurements.n_cols);
  for (std::size_t s = 0; s < facts.size(); ++s) {
    const SensorSpan& span = sensing.spans()[s];
    FactsReader reader(model, s, facts[s], measurements.n_cols, {});
    for (arma::uword k = 0; k < columns.n_cols; ++k)
      reader.read(k, k, measurements.colptr(k) + span.first, columns.colptr(k) + span.facts);
  }
  return columns;
}

}  // namespace twofilter::detail
