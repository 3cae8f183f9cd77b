#include "timed/geographic.hpp"

#include "model/slices.hpp"
#include "sensors/facts.hpp"
#include "small/products.hpp"

namespace twofilter::detail {
namespace {

std::vector<Site> sites_of(const ChartStates& earth, const arma::mat& path) {
  std::vector<Site> sites;
  for (arma::uword k = 0; k < path.n_cols; ++k) sites.push_back(earth.site_of(path.colptr(k)));
  return sites;
}

void cross_covariances_to_users(const ChartStates& earth, std::span<const Site> of_rows,
                                std::span<const Site> of_columns, arma::cube& covariances) {
  for (arma::uword k = 0; k < covariances.n_slices; ++k)
    earth.to_users(of_rows[k], of_columns[k], covariances.slice_memptr(k), covariances.n_rows);
}

void disturbances_to_users(const TimedProblem& problem, const arma::mat& path, Disturbances& own) {
  const ChartStates& earth = *problem.model.earth();
  const arma::uword n = path.n_rows;
  for (arma::uword k = 0; k < own.mean.n_cols; ++k) {
    const Site site = earth.site_of(path.colptr(k + 1));
    const auto factor = problem.model.step(problem.interval_before(k + 1), {path.colptr(k)}).factor;
    small::Dense noise = times_transposed(factor, factor);
    earth.to_users(site, site, noise.data(), n);
    earth.to_users(site, site, own.covariance.slice_memptr(k), n);
    earth.to_users(site, {own.mean.colptr(k), 1, 1, 0});
    for (int i = 0; i < 2 * static_cast<int>(earth.per_axis()); ++i) {
      constexpr double rounding = 1e-12;
      const double explained = noise(i, i) - own.covariance.at(i, i, k);
      own.standardised.at(i, k) =
          explained > rounding * noise(i, i) ? own.mean.at(i, k) / std::sqrt(explained) : 0;
    }
  }
}

/// A chart is best within a right angle of its centre. A path that leaves that gets the centre, of
/// some all over the Earth, from which its furthest place is nearest.
Geodetic centre_for(const std::vector<arma::vec3>& directions, const Geodetic& usual) {
  const auto nearness = [&](const Geodetic& centre) {
    const arma::vec3 own = Geocentric(centre).axes.col(2);
    double least = 1;
    for (const arma::vec3& each : directions) least = std::min(least, arma::dot(own, each));
    return least;
  };
  if (nearness(usual) > 0) return usual;
  std::vector<Geodetic> centres{{90, 0}, {-90, 0}};
  for (const double latitude : {-45, 0, 45}) {
    for (int longitude = 0; longitude < 360; longitude += 45)
      centres.push_back({latitude, static_cast<double>(longitude)});
  }
  return std::ranges::max(centres, {}, nearness);
}

}  // namespace

std::optional<Geodetic> place_for_chart(const TimedModel& model, const TimedMeasurements& data) {
  if (model.frame == Frame::plane) return {};
  const Sensing sensing(model);
  sensing.check(data.times, data.values);
  const arma::mat facts = facts_columns(model, sensing, data.facts, data.values);
  std::optional<Geodetic> first = sensing.lacks_place() ? std::nullopt : sensing.near();
  std::vector<arma::vec3> directions;
  for (arma::uword k = 0; k < data.times.n_elem; ++k) {
    for (std::size_t s = 0; const SensorSpan& span : sensing.spans()) {
      const Reading reading{s++, span.count, data.times[k], data.values.colptr(k) + span.first,
                            facts.colptr(facts.n_cols > 1 ? k : 0) + span.facts};
      if (!any_present(reading.values, span.count)) continue;
      const std::optional<Geodetic> shown = sensing.place_shown(reading, k);
      if (!first) first = shown;
      if (shown) directions.emplace_back(Geocentric(*shown).axes.col(2));
    }
  }
  return first ? std::optional(centre_for(directions, *first)) : std::nullopt;
}

void to_users(const TimedProblem& problem, Smoothed& result) {
  const ChartStates& earth = *problem.model.earth();
  if (!result.lag_one_covariance.is_empty()) {
    const std::vector<Site> sites = sites_of(earth, result.mean);
    cross_covariances_to_users(earth, std::span(sites).subspan(1), sites,
                               result.lag_one_covariance);
  }
  cross_covariances_to_users(earth, sites_of(earth, result.forward.mean),
                             sites_of(earth, result.backward.mean), result.cross_covariance);
  disturbances_to_users(problem, result.mean, result.process_disturbances);
  for (Estimates* each :
       std::initializer_list<Estimates*>{&result, &result.forward, &result.backward}) {
    for (arma::uword k = 0; k < each->mean.n_cols; ++k) {
      earth.to_users(each->mean.colptr(k),
                     each->covariance.is_empty() ? nullptr : each->covariance.slice_memptr(k),
                     each->mean.n_rows);
    }
  }
}

}  // namespace twofilter::detail
