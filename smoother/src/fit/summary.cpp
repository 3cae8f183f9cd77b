// From a maximum to what is reported of it: standard errors, tests, and a note on any doubts.
#include <iomanip>

#include "checks/text.hpp"
#include "fit/ascent.hpp"
#include "fit/innovation_tests.hpp"

namespace twofilter::detail {
namespace {

void add_errors(const Maximum& maximum, const arma::mat& jacobian,
                const std::vector<bool>& at_bound, Fitted& to) {
  // A value is open if more than this share of its change lies along the open directions.
  constexpr double open_share = 1e-2;
  to.covariance = arma::symmatl(jacobian * maximum.finite_covariance * jacobian.t());
  const arma::mat along_open = jacobian * maximum.open_directions;
  for (arma::uword i = 0; i < jacobian.n_rows; ++i) {
    const bool is_open = arma::norm(along_open.row(i)) >
                         open_share * arma::norm(jacobian.row(i) % maximum.scales.t());
    to.status.push_back(at_bound[i] ? ParameterStatus::at_bound
                        : is_open   ? ParameterStatus::undetermined
                                    : ParameterStatus::determined);
    if (to.status[i] == ParameterStatus::determined) continue;
    to.covariance.row(i).zeros();
    to.covariance.col(i).zeros();
    to.covariance(i, i) = HUGE_VAL;
  }
  to.standard_errors = arma::sqrt(to.covariance.diag());
}

std::string names_with(ParameterStatus status, const Fitted& fitted,
                       const std::vector<std::string>& names) {
  constexpr std::size_t most_named = 6;
  std::string list;
  std::size_t count = 0;
  for (std::size_t i = 0; i < fitted.status.size(); ++i) {
    if (fitted.status[i] == status && ++count <= most_named)
      list += (count > 1 ? ", " : "") + names[i];
  }
  return count > most_named ? text(list, " and ", count - most_named, " more") : list;
}

std::string note_on(const Maximum& maximum, const Fitted& fitted,
                    const std::vector<std::string>& names) {
  constexpr double unlikely = 1e-3;
  std::string note;
  const auto say = [&](const std::string& part) { note += (note.empty() ? "" : "; ") + part; };
  if (maximum.is_cut_off) {
    say("the likelihood still rises where the model ends");
  } else if (!fitted.converged) {
    say("the search has stopped short of a maximum, or the likelihood has none");
  }
  if (const std::string list = names_with(ParameterStatus::at_bound, fitted, names); !list.empty())
    say("at a bound, with no standard error: " + list);
  if (const std::string list = names_with(ParameterStatus::undetermined, fitted, names);
      !list.empty())
    say((fitted.converged ? "the data do not determine " : "no standard error for ") + list);
  const InnovationTests& tests = fitted.innovations;
  if (tests.size_p_value < unlikely) {
    say(text(std::setprecision(3), "the innovations are ", std::sqrt(tests.mean_square),
             " times as large as the model expects"));
  }
  if (tests.whiteness_p_value < unlikely)
    say("the innovations are correlated in time, so the model lacks something");
  return note;
}

}  // namespace

Fitted summary_of(const Maximum& maximum, const Objective& objective, const arma::vec& values,
                  const arma::mat& jacobian, const std::vector<bool>& at_bound,
                  const std::vector<std::string>& names) {
  Fitted result{values, maximum.log_likelihood, maximum.converged, maximum.evaluations};
  if (!maximum.status.empty()) add_errors(maximum, jacobian, at_bound, result);
  result.aic = 2 * (static_cast<double>(maximum.parameters.n_elem) - result.log_likelihood);
  if (objective.innovations)
    has_model(
        [&] { result.innovations = innovation_tests(objective.innovations(maximum.parameters)); });
  result.note = note_on(maximum, result, names);
  return result;
}

Fitted summary_of(const Maximum& maximum, const Objective& objective,
                  const std::vector<std::string>& names) {
  std::vector<bool> at_bound(maximum.status.size());
  for (std::size_t i = 0; i < at_bound.size(); ++i)
    at_bound[i] = maximum.status[i] == ParameterStatus::at_bound;
  const arma::uword count = maximum.parameters.n_elem;
  return summary_of(maximum, objective, maximum.parameters, arma::eye(count, count), at_bound,
                    names);
}

}  // namespace twofilter::detail
