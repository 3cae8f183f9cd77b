// A time zone of the system's database, or a fixed offset.
#pragma once

#include <memory>
#include <optional>
#include <string>

namespace twofilter::app {

class TimeZone {
 public:
  /// "Europe/Berlin", "UTC" or "+01:00". Throws UsageError.
  explicit TimeZone(const std::string& name);

  /// How far clocks are ahead of UTC when they first show this time, in seconds since 1970. Nothing
  /// if they skip it.
  [[nodiscard]] std::optional<double> offset_at(double local) const;
  /// How long after this moment clocks show the same time again, or 0 if they do not.
  [[nodiscard]] double until_repeated(double moment) const;

 private:
  struct Rules;
  std::shared_ptr<const Rules> rules_;
};

}  // namespace twofilter::app
