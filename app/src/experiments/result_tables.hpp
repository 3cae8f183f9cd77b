// The results of an experiment as a table with a row for each point and estimator.
#pragma once

#include "experiments/points.hpp"
#include "io/output.hpp"
#include "results/metrics_report.hpp"

namespace twofilter::app {

enum class TableFormat : std::uint8_t { csv, markdown, latex, html };

/// By the end of the name. Throws UsageError if that promises another format.
TableFormat table_format_of(const std::string& path);

/// Every figure, with all its digits.
void write_figures(Output& output, char separator, std::span<const PointResult> points,
                   const Comparison& comparison);

/// The main figures, rounded for a reader. The format is not CSV.
std::string typeset_table(TableFormat format, std::span<const PointResult> points,
                          const Comparison& comparison);

/// "position_rmse" if the states' names tell the positions, or else "rmse".
std::string main_error(const nlohmann::ordered_json& summary);

/// NaN for one that is not there.
double figure_in(const nlohmann::ordered_json& figures, const std::string& key);

}  // namespace twofilter::app
