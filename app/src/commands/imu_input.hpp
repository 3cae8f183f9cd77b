// The file of `--imu`.
#pragma once

#include "commands/smooth.hpp"
#include "model_files/motion_file.hpp"
#include "tables/csv_reader.hpp"

namespace twofilter::app {

class ImuInput {
 public:
  /// `fixes` is the format of the times of the main input.
  ImuInput(const SmoothRun& run, const TimeFormat& fixes);

  [[nodiscard]] const ImuTable& table() const { return table_; }

 private:
  TextInput input_;
  CsvReader rows_;
  ImuTable table_;
};

/// Gives an inertial motion its rows. Throws unless the model and the flags agree on having any.
void give_imu_rows(const SmoothRun& run, const TimeFormat& fixes, const MotionFile& file);

}  // namespace twofilter::app
