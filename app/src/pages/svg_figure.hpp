// Curves as a figure for a paper: one SVG with no script, two panels to a row and one legend.
#pragma once

#include <cmath>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace twofilter::app {

enum class Marker : std::uint8_t {
  none,
  circle,
  square,
  diamond,
  up,
  down,
  left,
  right,
  cross,
  plus,
  star
};

/// An SVG path about the origin, a few pixels across.
std::string_view marker_path(Marker marker);

struct Look {
  std::string_view colour = "#1d2733";
  Marker marker = Marker::none;
  std::string_view dashes{};
  /// Without it, every point has a dot or its marker.
  bool has_line = true;
};

/// NaN is a gap. `low` and `high` are empty, or the ends of each point's bar.
struct Curve {
  std::string name{};
  Look look{};
  std::vector<double> x{};
  std::vector<double> y{};
  std::vector<double> low{};
  std::vector<double> high{};
  /// Otherwise its points are left out where they lie beyond those of the other curves.
  bool sets_range = true;

  /// In the order of x.
  void add(double at, double value, double from = NAN, double to = NAN);
};

/// An axis is logarithmic if its values are positive and lie far apart, except on a map.
struct Panel {
  std::string title{};
  std::string x_title{};
  std::vector<Curve> curves{};
  /// The marks of the x axis, in place of round numbers.
  std::map<double, std::string> x_marks{};
  /// A height to draw a thin line at.
  double level = NAN;
  /// Both axes have one scale.
  bool is_map = false;
};

std::string svg_figure(const std::vector<Panel>& panels);

/// Whether a path of `--plot` asks for a figure and not a page. Throws UsageError if it promises
/// another format.
bool is_figure(const std::string& path);

}  // namespace twofilter::app
