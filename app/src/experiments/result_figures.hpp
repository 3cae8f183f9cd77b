// The results of an experiment as pictures: against what was swept, or else step by step.
#pragma once

#include "experiments/points.hpp"
#include "io/output.hpp"
#include "results/metrics_report.hpp"

namespace twofilter::app {

/// A page, or a figure if the path ends in .svg.
void write_results_plot(Output& output, const std::string& path, const std::string& title,
                        std::span<const PointResult> points, const Comparison& comparison);

}  // namespace twofilter::app
