#include "io/outputs.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "io/input_error.hpp"

namespace twofilter::app {
namespace {

namespace fs = std::filesystem;

/// "-" stands for the descriptor `dash`.
std::optional<struct stat> status_of(const std::string& path, int dash) {
  struct stat status {};
  if ((path == "-" ? fstat(dash, &status) : stat(path.c_str(), &status)) != 0) return {};
  return status;
}

bool same_file(const std::string& output, const std::string& other, int other_dash) {
  const auto a = status_of(output, STDOUT_FILENO);
  const auto b = status_of(other, other_dash);
  if (a && b) return S_ISREG(a->st_mode) && a->st_dev == b->st_dev && a->st_ino == b->st_ino;
  return !other.empty() &&
         fs::absolute(output).lexically_normal() == fs::absolute(other).lexically_normal();
}

}  // namespace

Outputs::Outputs(std::vector<std::string> inputs) : inputs_(std::move(inputs)) {
  if (std::ranges::count(inputs_, "-") > 1)
    throw UsageError("only one input can be standard input");
}

Output& Outputs::open(const std::string& path) {
  const std::string name = path.empty() ? "-" : path;
  const std::string shown = name == "-" ? "standard output" : name;
  if (std::ranges::any_of(
          inputs_, [&](const std::string& input) { return same_file(name, input, STDIN_FILENO); }))
    throw UsageError(fmt::format("{} is an input, so it cannot be an output too", shown));
  const auto collides = [&](const std::string& other) {
    // Two descriptors may share a file by the caller's wish, as after 2>&1.
    if (descriptor_named(name) && descriptor_named(other)) return name == "-" && other == "-";
    return same_file(name, other, STDOUT_FILENO);
  };
  if (std::ranges::any_of(paths_, collides))
    throw UsageError(fmt::format("two outputs would go to {}", shown));
  paths_.push_back(name);
  return outputs_.emplace_back(name);
}

void Outputs::commit() {
  for (Output& output : outputs_) output.finish();
  for (Output& output : outputs_) output.commit();
}

}  // namespace twofilter::app
