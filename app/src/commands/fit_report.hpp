// What is said of a fit, as JSON and in words.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "io/notes.hpp"
#include "twofilter/fit.hpp"

namespace twofilter::app {

/// The parameters are divided by their `units`. An infinite error is null.
nlohmann::ordered_json fit_summary(const Fitted& fitted, const std::vector<std::string>& names,
                                   const arma::vec& units);

void say_fit(const nlohmann::ordered_json& summary, const Notes& notes);

}  // namespace twofilter::app
