#include "learn/unknown_entries.hpp"

#include "checks/text.hpp"
#include "model/covariance.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

arma::umat unknown_places(Unknown unknown, const arma::SizeMat& size) {
  if (unknown == Unknown::full) return arma::ones<arma::umat>(size);
  return arma::eye<arma::umat>(size);
}

void require_constant(bool varies, const std::string& field) {
  if (varies) throw ModelError(field, {}, "is given per step, so it cannot be learnt");
}

}  // namespace

UnknownEntries::UnknownEntries(Model start, const UnknownParts& unknown,
                               const arma::vec& state_scales, const arma::vec& measurement_scales)
    : start_(std::move(start)) {
  add_equation(&Model::transition, "transition", unknown.transition, state_scales, state_scales);
  add_equation(&Model::measurement, "measurement", unknown.measurement, measurement_scales,
               state_scales);
  const Prior& prior = start_.prior;
  arma::uvec is_proper(prior.mean.n_elem, arma::fill::ones);
  for (std::size_t i = 0; i < prior.diffuse.size(); ++i) is_proper[i] = prior.diffuse[i] ? 0 : 1;
  if (unknown.prior_mean) {
    add({[](Model& to, const arma::mat& value) { to.prior.mean = value; }, prior.mean, false},
        "prior.mean", is_proper, state_scales, true);
  }
  add_covariance([](Model& to, arma::mat value) { to.prior.covariance = std::move(value); },
                 "prior.covariance", proper_covariance(prior, 0 * prior.mean),
                 unknown.prior_covariance, state_scales % is_proper);
}

void UnknownEntries::add_equation(Equation Model::*member, const std::string& name,
                                  const UnknownEquation& unknown, const arma::vec& outputs,
                                  const arma::vec& inputs) {
  const Equation& given = start_.*member;
  if (unknown.matrix != Unknown::none) {
    require_constant(given.matrix.varies(), name + ".matrix");
    const arma::mat matrix = given.matrix.at(0);
    add({[member](Model& to, const arma::mat& value) { (to.*member).matrix = value; }, matrix,
         false},
        name + ".matrix", unknown_places(unknown.matrix, arma::size(matrix)),
        outputs * (1 / inputs).t());
  }
  if (unknown.noise != Unknown::none) {
    require_constant(given.noise.given().varies(), name + ".noise");
    add_covariance([member](Model& to, const arma::mat& value) { (to.*member).noise = value; },
                   name + ".noise", given.noise.covariance(0), unknown.noise, outputs);
  }
  if (unknown.offset) {
    require_constant(given.offset.varies(), name + ".offset");
    add({[member](Model& to, const arma::mat& value) { (to.*member).offset = value; },
         given.offset.at(0, outputs.n_elem), false},
        name + ".offset", arma::ones<arma::uvec>(outputs.n_elem), outputs, true);
  }
}

/// A row whose scale is zero is left out.
void UnknownEntries::add_covariance(std::function<void(Model&, arma::mat)> put,
                                    const std::string& name, const arma::mat& start,
                                    Unknown unknown, const arma::vec& scales) {
  if (unknown == Unknown::none) return;
  arma::mat factor =
      triangular_factor(unknown == Unknown::full ? start : arma::mat(arma::diagmat(start)), {name});
  arma::vec units = deviations(factor);
  for (arma::uword i = 0; i < units.n_elem; ++i) {
    if (units[i] == 0) units[i] = scales[i];
    // A zero there would have no gradient.
    if (std::abs(factor(i, i)) < 1e-3 * units[i]) factor(i, i) = 0.1 * units[i];
  }
  const arma::uvec counts = scales > 0;
  add({std::move(put), factor, true}, name,
      arma::trimatl(unknown_places(unknown, arma::size(factor)) % (counts * counts.t())),
      arma::repmat(units, 1, units.n_elem));
}

void UnknownEntries::add(Part part, const std::string& name, const arma::umat& is_unknown,
                         const arma::mat& units, bool is_vector) {
  constexpr std::size_t most_entries = 1000;
  if (size() + arma::accu(is_unknown) > most_entries)
    throw ModelError(name, {}, text("would make more than ", most_entries, " entries to learn"));
  std::vector<arma::uword> places;
  part.first = size();
  for (arma::uword i = 0; i < is_unknown.n_rows; ++i) {
    for (arma::uword j = 0; j < is_unknown.n_cols; ++j) {
      if (is_unknown(i, j) == 0) continue;
      places.push_back(i + j * is_unknown.n_rows);
      names_.push_back(text(name, "[", i, "]", is_vector ? "" : text("[", j, "]")));
    }
  }
  part.places = places;
  part.units = units(part.places);
  if (!places.empty()) parts_.push_back(std::move(part));
}

arma::mat UnknownEntries::Part::changed(const arma::vec& changes) const {
  arma::mat result = start;
  result(places) += units % changes.subvec(first, arma::size(units));
  return result;
}

arma::mat UnknownEntries::Part::value(const arma::vec& changes) const {
  const arma::mat result = changed(changes);
  return is_covariance ? arma::symmatl(result * result.t()) : result;
}

Model UnknownEntries::model(const arma::vec& changes) const {
  Model result = start_;
  for (const Part& part : parts_) part.put(result, part.value(changes));
  return result;
}

arma::vec UnknownEntries::values(const arma::vec& changes) const {
  arma::vec result(size());
  for (const Part& part : parts_)
    result.subvec(part.first, arma::size(part.units)) = part.value(changes)(part.places);
  return result;
}

std::vector<bool> UnknownEntries::singular(const arma::vec& changes,
                                           const arma::vec& errors) const {
  constexpr double share_of_error = 0.02;
  std::vector<bool> result(size());
  for (const Part& part : parts_) {
    const arma::mat factor = part.changed(changes);
    for (arma::uword i = 0; part.is_covariance && i < part.places.n_elem; ++i) {
      result[part.first + i] = part.places[i] % (factor.n_rows + 1) == 0 &&
                               std::abs(factor[part.places[i]]) <
                                   share_of_error * part.units[i] * errors[part.first + i];
    }
  }
  return result;
}

}  // namespace twofilter::detail
