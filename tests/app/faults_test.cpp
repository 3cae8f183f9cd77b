// The small files in faults/, each of a kind that is easy to get wrong without a word.
#include <doctest/doctest.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "support/program.hpp"

namespace twofilter::test {
namespace {

struct Answer {
  Run run;
  Table table;
  nlohmann::json summary;
};

Answer smoothed(const std::string& data, const std::string& model, const std::string& flags = "") {
  const std::string folder = " '" TWOFILTER_SOURCE_DIR "/tests/app/faults/";
  const Scratch scratch;
  const Run run = scratch.run("smooth" + folder + data + ".csv' --model" + folder + model +
                              ".toml' --summary summary.json " + flags);
  REQUIRE(run.status == 0);
  return {run, Table(run.out), nlohmann::json::parse(scratch.read("summary.json"))};
}

TEST_CASE("exact speeds and positions hold, by every method") {
  for (const std::string flags : {"", "--method equivalent", "--method likelihood", "--lag 5"}) {
    CAPTURE(flags);
    for (const std::string data : {"parked", "parked-late"}) {
      const Answer parked = smoothed(data, "parked", flags);
      for (std::size_t k = 0; k < 4; ++k) {
        CHECK(parked.table.number(k, "x") == doctest::Approx(42 / 4.01).epsilon(1e-12));
        CHECK(parked.table.number(k, "x_sd") ==
              doctest::Approx(std::sqrt(1 / 4.01)).epsilon(1e-12));
      }
      CHECK(parked.summary["log_likelihood"] == doctest::Approx(-12.944134).epsilon(1e-7));
    }
    const Table table = smoothed("two-exact", "two-exact", flags).table;
    for (int k = 0; k < 3; ++k)
      CHECK(table.number(k, "x") == doctest::Approx(10 + 0.3 * k).epsilon(1e-12));
  }
}

TEST_CASE("bearings with a prior start where least squares over the whole path does") {
  const Table ten = smoothed("bearings", "bearings").table;
  CHECK(std::hypot(ten.number(0, "x") - 699.58, ten.number(0, "y") - 1407.23) < 0.02);
  const Table forty = smoothed("bearings-40", "bearings-40").table;
  CHECK(std::hypot(forty.number(0, "x") - 576.78, forty.number(0, "y") - 1547.93) < 0.02);
}

TEST_CASE("an open range and a mirror image are named") {
  const Answer open = smoothed("bearings", "bearings-no-prior");
  CHECK(open.run.says("one fixed sensor's bearings leave the range open"));
  CHECK(open.summary["converged"] == false);
  CHECK(open.table.text(0, "x_sd") == "inf");

  const Answer ceiling = smoothed("ceiling", "ceiling");
  CHECK(ceiling.run.says("mirror image"));
  CHECK(ceiling.summary["ambiguity"].size() == 1);
  CHECK(std::abs(ceiling.table.number(0, "z") - 3) == doctest::Approx(2).epsilon(0.01));
}

TEST_CASE("a model file may have nan for a regressor whose observation is missing") {
  const Scratch scratch;
  scratch.write("model.toml", R"(states = ["slope"]
measurements = ["y"]
prior = {mean = [0], covariance = [[0]], diffuse = [true]}
transition = {matrix = [[1]], noise = [[0]]}
measurement = {matrix = [[[1]], [[nan]], [[2]]], noise = [[1]]}
)");
  scratch.write("gap.csv", "y\n3\nNA\n6\n");
  CHECK(Table(scratch.run("smooth gap.csv --model model.toml").out).number(1, "slope") ==
        doctest::Approx(3));
  scratch.write("full.csv", "y\n3\n4\n6\n");
  CHECK(scratch.run("smooth full.csv --model model.toml").says("measurement.matrix at step 1"));
}

}  // namespace
}  // namespace twofilter::test
