// Every name of eigen.hpp, in C++17 and without exceptions.
#include <cmath>
#include <twofilter/eigen.hpp>

namespace tf = twofilter::eigen;

int main() {
  const tf::ByRows one = tf::ByRows::Ones(1, 1);
  const Eigen::VectorXd zero = Eigen::VectorXd::Zero(1);
  tf::Handle<twofilter_model> model;
  tf::Handle<twofilter_options> facts;
  tf::Handle<twofilter_stream> stream;
  tf::Handle<twofilter_gate> gate;
  tf::Handle<twofilter_result> matured;
  tf::Handle<twofilter_result> result(nullptr);
  double distance = 0;
  const bool fails = twofilter_model_of_motion("random-walk", 1, 1, nullptr, tf::Into(model)) ||
                     tf::add_sensor(model.get(), "x", one.col(0), nullptr) ||
                     tf::set(model.get(), "prior.covariance", one) ||
                     tf::smooth(model.get(), Eigen::Vector3d(0, 1, 2), Eigen::RowVector3d(0, 0, 13),
                                result, nullptr) ||
                     twofilter_options_new(tf::Into(facts)) || tf::set(facts.get(), "sd", one) ||
                     twofilter_stream_new(model.get(), 1, nullptr, tf::Into(stream)) ||
                     tf::push(stream.get(), 0, 0, zero, matured, facts.get()) ||
                     twofilter_stream_gate(stream.get(), 1, 0, nullptr, tf::Into(gate)) ||
                     tf::score(gate.get(), zero.array() + 5, &distance, nullptr);
  tf::Handle<twofilter_gate> moved(std::move(gate));
  gate = std::move(moved);
  if (fails || !gate) return 1;
  const tf::View means = tf::view(result.get(), "mean", 1);
  const double variance = tf::covariance(result.get(), 1, 1)(0, 0);
  return means.isApprox(Eigen::RowVector3d(1, 3, 8), 1e-6) &&
                 std::abs(variance - 6.0 / 13) < 1e-6 && std::abs(distance - 10) < 1e-6
             ? 0
             : 2;
}
