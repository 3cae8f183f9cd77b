#include "times/time_zone.hpp"

#include <absl/time/time.h>
#include <fmt/format.h>

#include <cmath>
#include <cstdlib>

#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "times/calendar.hpp"

namespace twofilter::app {
namespace {

/// Abseil looks in TZDIR, or else among the system's zones. A conda environment has its own, which
/// serve where the system has none.
bool load_zone(const std::string& name, absl::TimeZone& zone) {
  if (absl::LoadTimeZone(name, &zone)) return true;
  const char* prefix = std::getenv("CONDA_PREFIX");  // NOLINT(concurrency-mt-unsafe)
  return prefix != nullptr &&
         absl::LoadTimeZone(fmt::format("{}/share/zoneinfo/{}", prefix, name), &zone);
}

}  // namespace

struct TimeZone::Rules {
  absl::TimeZone zone;
};

TimeZone::TimeZone(const std::string& name) {
  auto rules = std::make_shared<Rules>();
  rules_ = rules;
  if (const auto fixed = parse_written_time("00:00:00 " + name); fixed && fixed->has_zone) {
    rules->zone = absl::FixedTimeZone(static_cast<int>(std::lround(-fixed->seconds)));
    return;
  }
  const bool is_no_path =
      !name.empty() && is_letter(name[0]) && name.find_first_of(".:") == std::string::npos;
  if (is_no_path && load_zone(name, rules->zone)) return;
  throw UsageError(fmt::format(
      "{} is no zone that is known here; --time-zone takes such as Europe/Berlin, UTC or +01:00",
      in_quotes(name)));
}

std::optional<double> TimeZone::offset_at(double local) const {
  const std::int64_t whole = std::llround(std::floor(local));
  const auto found = rules_->zone.At(absl::CivilSecond(1970, 1, 1) + whole);
  if (found.kind == absl::TimeZone::TimeInfo::SKIPPED) return {};
  return static_cast<double>(whole - absl::ToUnixSeconds(found.pre));
}

double TimeZone::until_repeated(double moment) const {
  const absl::Time point = absl::FromUnixSeconds(std::llround(std::floor(moment)));
  return absl::ToDoubleSeconds(rules_->zone.At(rules_->zone.At(point).cs).post - point);
}

}  // namespace twofilter::app
