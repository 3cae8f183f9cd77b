#include "tables/time_zone.hpp"

#include <cctz/time_zone.h>
#include <fmt/core.h>

#include <cmath>

#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "tables/calendar.hpp"

namespace twofilter::app {

struct TimeZone::Rules {
  cctz::time_zone zone;
};

TimeZone::TimeZone(const std::string& name) {
  auto rules = std::make_shared<Rules>();
  rules_ = rules;
  if (const auto fixed = parse_written_time("00:00:00 " + name); fixed && fixed->has_zone) {
    rules->zone = cctz::fixed_time_zone(cctz::seconds(std::llround(-fixed->seconds)));
    return;
  }
  const bool is_no_path =
      !name.empty() && is_letter(name[0]) && name.find_first_of(".:") == std::string::npos;
  if (is_no_path && cctz::load_time_zone(name, &rules->zone)) return;
  throw UsageError(fmt::format(
      "{} is no zone that is known here; --time-zone takes such as Europe/Berlin, UTC or +01:00",
      in_quotes(name)));
}

std::optional<double> TimeZone::offset_at(double local) const {
  const std::int64_t whole = std::llround(std::floor(local));
  const auto found = rules_->zone.lookup(cctz::civil_second(1970, 1, 1) + whole);
  if (found.kind == cctz::time_zone::civil_lookup::SKIPPED) return {};
  return static_cast<double>(whole - found.pre.time_since_epoch().count());
}

double TimeZone::until_repeated(double moment) const {
  const cctz::time_point<cctz::seconds> point(cctz::seconds(std::llround(std::floor(moment))));
  return static_cast<double>(
      (rules_->zone.lookup(cctz::convert(point, rules_->zone)).post - point).count());
}

}  // namespace twofilter::app
