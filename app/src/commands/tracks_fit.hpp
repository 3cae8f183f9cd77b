// The figure of fit of a run, over all its tracks, and the notes on those that do not fit.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string_view>

#include "io/notes.hpp"

namespace twofilter::app {

class TracksFit {
 public:
  explicit TracksFit(const Notes& notes) : notes_(notes) {}

  /// Of a track with so many measurements.
  void add(std::string_view track, std::size_t count, double misfit, std::string_view note = {});
  /// Passes on a note, unless there have been many.
  void remark(std::string_view track, std::string_view note);
  void report(nlohmann::ordered_json& summary) const;

 private:
  const Notes& notes_;
  double squares_ = 0;
  double count_ = 0;
  std::size_t remarks_ = 0;
};

}  // namespace twofilter::app
