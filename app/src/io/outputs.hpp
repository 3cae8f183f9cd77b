// All the outputs of one run. They are opened before the work, so that a bad path costs no time,
// and committed together after it.
#pragma once

#include <deque>
#include <string>
#include <vector>

#include "io/output.hpp"

namespace twofilter::app {

class Outputs {
 public:
  /// No output may replace one of these.
  explicit Outputs(std::vector<std::string> inputs);

  /// Throws UsageError if the path is that of an input or of another output.
  Output& open(const std::string& path);
  Output* open_if_named(const std::string& path) { return path.empty() ? nullptr : &open(path); }

  void commit();

 private:
  std::vector<std::string> inputs_;
  std::vector<std::string> paths_;
  std::deque<Output> outputs_;
};

}  // namespace twofilter::app
