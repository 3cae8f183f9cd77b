#include "pages/filters_page.hpp"

#include <filesystem>
#include <nlohmann/json.hpp>

#include "independent.hpp"
#include "model/slices.hpp"
#include "pages/page.hpp"
#include "twofilter/metrics.hpp"

namespace twofilter::app {
namespace {

/// `means` are forward, backward and fused, and `sd` is that of the last.
DrawnFilters drawn(const std::vector<std::string>& names, const Filters& filters,
                   const std::array<arma::mat, 3>& means, const arma::mat& sd,
                   const std::vector<arma::uword>& columns) {
  DrawnFilters all;
  for (const std::string& name : names) all.states.push_back({name});
  for (const arma::uword k : columns) {
    const std::array spreads{detail::slice(filters.forward.covariance, k),
                             detail::slice(filters.backward.covariance, k)};
    arma::vec claimed(names.size(), arma::fill::value(arma::datum::nan));
    if (spreads[0].is_finite() && spreads[1].is_finite())
      claimed = detail::IndependentFusion(spreads[0], spreads[1]).covariance.diag();
    for (arma::uword i = 0; i < names.size(); ++i) {
      const std::array deviations{std::sqrt(spreads[0](i, i)), std::sqrt(spreads[1](i, i)),
                                  sd.at(i, k), std::sqrt(claimed[i])};
      for (std::size_t j = 0; j < deviations.size(); ++j) {
        const bool is_known = std::isfinite(deviations.at(j));
        all.states[i].deviations.at(j).push_back(is_known ? rounded(deviations.at(j))
                                                          : arma::datum::nan);
        if (j < means.size())
          all.states[i].means.at(j).push_back(is_known ? rounded(means.at(j).at(i, k), 10)
                                                       : arma::datum::nan);
      }
    }
  }
  return all;
}

}  // namespace

nlohmann::json DrawnFilters::json() const {
  nlohmann::json all{{"xTitle", x_title}, {"times", times}};
  for (const StateFilters& state : states)
    all["states"].push_back(
        {{"name", state.name}, {"means", state.means}, {"deviations", state.deviations}});
  return all;
}

std::vector<Panel> DrawnFilters::panels() const {
  constexpr std::size_t most_states = 4;
  const std::array<Curve, 4> curves{
      {{"forward", {"#18875a", Marker::right}, times},
       {"backward", {"#8a4bc0", Marker::left}, times},
       {"their fusion", {"#1662c4", Marker::circle}, times},
       {"as if independent", {"#d1342a", Marker::cross, "4 4"}, times}}};
  std::vector<Panel> all;
  for (const StateFilters& state : std::span(states).first(std::min(states.size(), most_states))) {
    Panel means{state.name, x_title};
    Panel deviations{"Deviation of " + state.name, x_title};
    for (std::size_t j = 0; j < curves.size(); ++j) {
      if (j < state.means.size()) means.curves.emplace_back(curves.at(j)).y = state.means.at(j);
      deviations.curves.emplace_back(curves.at(j)).y = state.deviations.at(j);
    }
    all.insert(all.end(), {means, deviations});
  }
  return all;
}

DrawnFilters drawn_filters(const TrackResults& results, std::size_t track, std::size_t stride) {
  const SmoothedTrack& own = results.tracks[track];
  std::vector<arma::uword> columns;
  for (std::size_t i = 0; const arma::uword k : results.path(track)) {
    if (i++ % stride == 0 && !std::isnan(own.times[k])) columns.push_back(k);
  }
  std::array means{own.forward.mean, own.backward.mean, own.mean};
  for (arma::mat& each : means) {
    if (results.table.columns.geographic && !columns.empty())
      each.head_rows(2) = metres_from(
          arma::repmat(own.mean.col(columns[0]).head(2), 1, each.n_cols), each.head_rows(2));
  }
  DrawnFilters all = drawn(results.names.spread, Filters(own), means, own.sd, columns);
  all.x_title = "seconds from the start";
  for (const arma::uword k : columns)
    all.times.push_back(rounded(own.times[k] - own.times[columns[0]], 9));
  return all;
}

void write_filters_plot(Output& output, const std::string& path, const std::string& title,
                        const std::vector<std::string>& states, const Smoothed& result) {
  const std::size_t most_drawn = is_figure(path) ? 20'000 : 200'000;
  std::vector<arma::uword> columns;
  arma::mat sd(arma::size(result.mean));
  for (arma::uword k = 0; k < sd.n_cols; k += 1 + sd.n_elem / most_drawn) {
    columns.push_back(k);
    sd.col(k) = arma::sqrt(detail::slice(result.covariance, k).diag());
  }
  DrawnFilters all = drawn(states, Filters(result),
                           {result.forward.mean, result.backward.mean, result.mean}, sd, columns);
  all.x_title = "step";
  all.times.assign(columns.begin(), columns.end());
  if (is_figure(path)) return output.put(svg_figure(all.panels()));
  write_page(output, std::filesystem::path(title).filename().string(), assets::filters_html,
             assets::filters_js, {{"filters", {all.json()}}});
}

}  // namespace twofilter::app
