#include <fmt/format.h>

#include "io/input_error.hpp"
#include "pages/filters_page.hpp"
#include "pages/track_page.hpp"
#include "twofilter/metrics.hpp"

namespace twofilter::app {
namespace {

/// More would make a file that no paper takes.
constexpr std::size_t most_figure_points = 20'000;

/// Puts the columns of a track onto the figure: as a map, or against time if there is one axis.
class FigurePlane {
 public:
  explicit FigurePlane(const TrackResults& results) : results_(results) {
    for (std::size_t i = 0; i < results.tracks.size() && origin_.is_empty(); ++i) {
      const std::vector<arma::uword> path = results.path(i);
      if (path.empty()) continue;
      origin_ = results.tracks[i].mean.col(path[0]);
      start_ = results.tracks[i].times[path[0]];
    }
  }

  void put(Curve& curve, const arma::vec& times, const arma::mat& places, arma::uword k) const {
    arma::vec point{times[k] - start_, places.at(0, k)};
    if (results_.names.axes > 1) point = places.col(k).head(2);
    if (results_.table.columns.geographic && !origin_.is_empty())
      point = metres_from(origin_.head(2), point);
    curve.x.push_back(point[0]);
    curve.y.push_back(point[1]);
  }

 private:
  const TrackResults& results_;
  arma::vec origin_;
  double start_ = 0;
};

}  // namespace

void write_track_figure(Output& output, const TrackResults& results, const Notes& notes) {
  std::size_t points = 0;
  for (std::size_t i = 0; i < (results.names.has_filters ? 1 : results.tracks.size()); ++i)
    points += std::max(results.tracks.at(i).times.n_elem, results.fixes[i].times.n_elem);
  const std::size_t stride = 1 + points * (results.names.has_filters ? 4 : 1) / most_figure_points;
  if (stride > 1) notes(fmt::format("the figure shows one point in {}", stride));
  if (results.names.has_filters) {
    if (results.tracks.size() > 1)
      notes(fmt::format("the figure shows track {}; a page shows each",
                        in_quotes(results.table.names[0])));
    return output.put(svg_figure(drawn_filters(results, 0, stride).panels()));
  }
  const FigurePlane plane(results);
  Curve fixes{"fix", {.colour = "#9aa5b1", .has_line = false}};
  Curve wild{"outlier", {.colour = "#d1342a", .marker = Marker::cross, .has_line = false}};
  Curve smoothed{"smoothed", {"#1662c4"}};
  for (std::size_t i = 0; i < results.tracks.size(); ++i) {
    const SmoothedTrack& track = results.tracks[i];
    const Track& given = results.fixes[i];
    for (arma::uword k = 0; k < given.times.n_elem; k += stride) {
      const FixStatus status = track.status[k];
      if (status == FixStatus::used || status == FixStatus::outlier)
        plane.put(status == FixStatus::used ? fixes : wild, given.times, given.positions, k);
    }
    const std::vector<arma::uword> path = results.path(i);
    for (std::size_t j = 0; j < path.size(); j += stride)
      plane.put(smoothed, track.times, track.mean, path[j]);
    smoothed.x.push_back(NAN);
    smoothed.y.push_back(NAN);
  }
  wild.sets_range = false;
  const bool geographic = results.table.columns.geographic;
  Panel panel{geographic ? "metres north" : results.names.mean.at(results.names.axes > 1 ? 1 : 0),
              geographic ? "metres east" : "x",
              {fixes, smoothed, wild}};
  panel.is_map = results.names.axes > 1;
  if (!panel.is_map) panel.x_title = "seconds from the start";
  output.put(svg_figure({panel}));
}

}  // namespace twofilter::app
