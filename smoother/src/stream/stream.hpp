// What every public stream is made of: a Timeline, and the estimates that its lag lets mature.
#pragma once

#include "stream/buffered_timeline.hpp"
#include "stream/matured.hpp"

namespace twofilter::detail {

class Stream {
 public:
  /// Throws ModelError.
  Stream(const std::shared_ptr<const StepModel>& model, Lag lag, std::size_t most_work);
  /// For a model with several routes, beside the same with none. It gives no matured estimates, and
  /// its lag only says how late a measurement may be.
  Stream(std::shared_ptr<const StepModel> model, std::shared_ptr<const StepModel> free, Lag lag,
         std::size_t most_work);

  [[nodiscard]] const StepModel& model() const { return *model_; }
  [[nodiscard]] const Timeline& line() const { return *line_; }
  [[nodiscard]] std::span<const TimedEstimate> matured() const { return matured_.get(); }
  [[nodiscard]] std::size_t accepted() const { return accepted_; }
  [[nodiscard]] std::size_t pending() const { return line_.size() - given_out_; }
  [[nodiscard]] double earliest() const { return earliest_; }

  /// `facts` are empty, or one for each of the sensors.
  PushStatus push(double time, std::size_t first_sensor, std::size_t sensors,
                  const arma::vec& values, std::span<const Facts> facts,
                  const arma::vec& inputs = {});
  /// One that has been checked, and has `accepted()` as its index.
  PushStatus push(Arrival&& arrival);
  void flush() { mature(pending()); }

  // These throw DataError for a time that the stream cannot tell of.

  [[nodiscard]] double latest_time() const;
  /// Unless it is that time or later.
  void check_ahead(double time) const;
  [[nodiscard]] Mixture ahead(double time) const;
  [[nodiscard]] Mixture at(double time) const;
  [[nodiscard]] Gate gate(double time, std::size_t sensor, const Facts& facts) const;

  /// In the own states, with what the stream knows of its fit.
  [[nodiscard]] TimedEstimate as_estimate(double time, const Mixture& estimate) const;

  void for_each_part(Archive& visit);
  /// As for a Timeline.
  void read_steps_of_format_1(Archive& visit,
                              const std::function<Arrival(std::size_t)>& read_arrival);

 private:
  /// How many estimates the lag has passed.
  [[nodiscard]] std::size_t ripe() const;
  void mature(std::size_t count);
  /// For a geographic model that names no place for its chart.
  void put_chart_near(const Geodetic& place);

  BufferedTimeline line_;
  const StepModel* model_ = line_->model().get();
  Lag lag_;
  bool gives_estimates_;
  Matured matured_;
  /// How many of the arrivals that are held have matured.
  std::size_t given_out_ = 0;
  /// The time and the index of the last that did.
  double earliest_;
  std::size_t last_index_ = 0;
  std::size_t accepted_ = 0;
};

}  // namespace twofilter::detail
