// The two filters of a result, beside their fusion and what independent fusion would claim.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "io/output.hpp"
#include "pages/svg_figure.hpp"
#include "results/track_results.hpp"

namespace twofilter::app {

/// Of one state. NaN is open.
struct StateFilters {
  std::string name;
  /// Forward, backward and fused: their means, and their deviations and then the independent one.
  std::array<std::vector<double>, 3> means{};
  std::array<std::vector<double>, 4> deviations{};
};

struct DrawnFilters {
  std::string x_title;
  std::vector<double> times;
  std::vector<StateFilters> states;

  /// For filters.js.
  [[nodiscard]] nlohmann::json json() const;
  /// Two for each of the first states.
  [[nodiscard]] std::vector<Panel> panels() const;
};

/// Every so many of the track's estimates. Latitudes and longitudes become metres from the first.
DrawnFilters drawn_filters(const TrackResults& results, std::size_t track, std::size_t stride);

/// For a model of matrices: a page, or a figure if the path ends in .svg.
void write_filters_plot(Output& output, const std::string& path, const std::string& title,
                        const std::vector<std::string>& states, const Smoothed& result);

}  // namespace twofilter::app
