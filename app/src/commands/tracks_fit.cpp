#include "commands/tracks_fit.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "io/input_error.hpp"

namespace twofilter::app {
namespace {

constexpr std::size_t most_remarks = 10;

}  // namespace

void TracksFit::add(std::string_view track, std::size_t count, double misfit,
                    std::string_view note) {
  remark(track, note);
  if (misfit == 0) return;  // too short to tell
  squares_ += misfit * static_cast<double>(count);
  count_ += static_cast<double>(count);
}

void TracksFit::remark(std::string_view track, std::string_view note) {
  if (!note.empty() && ++remarks_ <= most_remarks)
    notes_(fmt::format("track {}: {}", in_quotes(track), note));
}

void TracksFit::report(nlohmann::ordered_json& summary) const {
  summary["misfit"] = count_ > 0 ? squares_ / count_ : 0;
  if (remarks_ > most_remarks)
    notes_(fmt::format("{} more such notes are left out", remarks_ - most_remarks));
}

}  // namespace twofilter::app
