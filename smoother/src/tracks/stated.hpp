// What a receiver states beside its positions: accuracies, dilutions, speeds and courses. Each is
// tried against the positions before it is believed. Lists have one entry for each column.
#pragma once

#include "tracks/axis_group.hpp"

namespace twofilter::detail {

/// Weighs the positions by numbers that grow with their errors, as far as they bear that out.
Stated weigh_by(const arma::vec& sizes, bool are_lengths, AxisGroup& group);

/// Finds the unit of the speeds, of which NaN or any may be stated. With `courses`, which may be
/// empty, they become the group's velocities. Returns the verdict, and that unit in lengths per
/// second. The bad positions must be known. `least_move` is a distance that no slow error reaches.
std::pair<Stated, double> take_speeds(const arma::vec& speeds, const arma::vec& courses,
                                      double stated_unit, double least_move, AxisGroup& group);

/// East + i north, in the unit of the speed. NaN for what stands for none.
std::complex<double> stated_velocity(double speed, double course);

/// With the median in place of what is missing or not above 0. Empty if all are.
arma::vec filled_sizes(arma::vec sizes);

/// Fixes that drift together scatter little, and a noise fitted to that would overrule the measured
/// velocities. So with those, the noise does not fall far below the stated accuracy.
void keep_near_accuracy(AxisGroup& group);

}  // namespace twofilter::detail
