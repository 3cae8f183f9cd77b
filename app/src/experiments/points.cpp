#include "experiments/points.hpp"

#include <fmt/format.h>

#include "io/input_error.hpp"
#include "io/strings.hpp"

namespace twofilter::app {

Change parse_change(const std::string& text) {
  const std::size_t equals = text.find('=');
  Change change{std::string(trimmed(text.substr(0, equals))),
                equals == std::string::npos ? "" : std::string(trimmed(text.substr(equals + 1)))};
  if (change.key.empty() || change.value.empty())
    throw UsageError(in_quotes(text) + " needs a key and a value, such as motion.noise=3");
  return change;
}

SweptKey parse_sweep(const std::string& text) {
  const auto [key, list] = parse_change(text);
  SweptKey swept{key, {""}};
  int depth = 0;
  for (const char c : list) {
    depth += (c == '[' || c == '{' ? 1 : 0) - (c == ']' || c == '}' ? 1 : 0);
    if (c == ',' && depth == 0) {
      swept.values.emplace_back();
    } else {
      swept.values.back() += c;
    }
  }
  for (std::string& value : swept.values) {
    value = std::string(trimmed(value));
    if (value.empty()) throw UsageError(in_quotes(text) + " has an empty value");
  }
  return swept;
}

std::vector<std::vector<Change>> points_of(const std::vector<SweptKey>& sweeps) {
  constexpr std::size_t most_points = 1000;
  std::vector<std::vector<Change>> points(1);
  for (const auto& [key, values] : sweeps) {
    if (std::ranges::count(sweeps, key, &SweptKey::key) > 1)
      throw UsageError(in_quotes(key) + " is swept twice");
    if (points.size() * values.size() > most_points)
      throw UsageError(
          fmt::format("the sweeps make more than the limit of {} points", most_points));
    std::vector<std::vector<Change>> more;
    for (const std::vector<Change>& point : points) {
      for (const std::string& value : values) more.emplace_back(point).push_back({key, value});
    }
    points = std::move(more);
  }
  return points;
}

std::string describe(std::span<const Change> changes) {
  std::string text;
  for (const auto& [key, value] : changes)
    text += fmt::format("{}{} = {}", text.empty() ? "" : ", ", key, value);
  return text;
}

}  // namespace twofilter::app
