#include "io/outputs.hpp"

#include <algorithm>
#include <filesystem>

#include "io/input_error.hpp"

namespace twofilter::app {
namespace {

namespace fs = std::filesystem;

bool same_file(const std::string& a, const std::string& b) {
  if (a.empty() || a == "-" || b == "-") return false;
  std::error_code error;
  if (fs::exists(a, error)) return fs::is_regular_file(a, error) && fs::equivalent(a, b, error);
  return fs::absolute(a).lexically_normal() == fs::absolute(b).lexically_normal();
}

}  // namespace

Outputs::Outputs(std::vector<std::string> inputs) : inputs_(std::move(inputs)) {
  if (std::ranges::count(inputs_, "-") > 1)
    throw UsageError("only one input can be standard input");
}

Output& Outputs::open(const std::string& path) {
  const std::string name = path.empty() ? "-" : path;
  const auto same = [&](const std::string& other) { return same_file(other, name); };
  if (std::ranges::any_of(inputs_, same)) {
    throw UsageError(fmt::format("{} is an input, so it cannot be an output too", name));
  }
  if (std::ranges::any_of(paths_, same) || (name == "-" && std::ranges::count(paths_, name) > 0)) {
    throw UsageError(
        fmt::format("two outputs would go to {}", name == "-" ? "standard output" : name));
  }
  paths_.push_back(name);
  return outputs_.emplace_back(name);
}

void Outputs::commit() {
  for (Output& output : outputs_) output.finish();
  for (Output& output : outputs_) output.commit();
}

}  // namespace twofilter::app
