#include <doctest/doctest.h>

#include <nlohmann/json.hpp>

#include "support/program.hpp"

namespace twofilter::test {
namespace {

std::string scenario_path(const std::string& name) {
  return TWOFILTER_SOURCE_DIR "/sim/scenarios/" + name + ".toml";
}

// Format 1. Every later release must open this text as it stands.
constexpr const char* scenario_text = R"(format = 1
states = ["x"]
measurements = ["z"]
scenario = {steps = 20, interval = 1}
prior = {mean = [0], covariance = [[1]]}
transition = {matrix = [[1]], noise = [[1]]}
measurement = {matrix = [[1]], noise = [[1]]}
[[sensor]]
columns = ["z"]
dropout = 0.25
[assumed.measurement]
matrix = [[1]]
noise = [[0.1]]
)";

}  // namespace

TEST_CASE_FIXTURE(Scratch,
                  "every shipped scenario is simulated, smoothed and scored as evaluate does it") {
  for (const auto& entry :
       std::filesystem::directory_iterator(TWOFILTER_SOURCE_DIR "/sim/scenarios")) {
    const std::string scenario = entry.path();
    const std::string file = "'" + scenario + "' --seed 3";
    CAPTURE(file);
    REQUIRE(run("simulate " + file + " --output run").status == 0);
    const std::string imu = entry.path().stem() == "inertial" ? " --imu run/imu.csv" : "";
    REQUIRE(
        run("smooth run/measurements.csv --model run/model.toml --covariance full -o out.csv" + imu)
            .status == 0);
    REQUIRE(run("score out.csv --truth run/truth.csv --summary score.json").status == 0);
    REQUIRE(run("evaluate " + file + " --runs 1 --summary one.json").status == 0);
    const auto scored = nlohmann::json::parse(read("score.json"));
    const auto evaluated = nlohmann::json::parse(read("one.json"))["estimators"];
    const char* smoother = evaluated.contains("imm-smoother") ? "imm-smoother" : "two-filter";
    for (const char* key : {"rmse", "anees", "position_rmse"}) {
      if (!scored.contains(key) && !evaluated[smoother].contains(key)) continue;
      CHECK(scored[key].get<double>() ==
            doctest::Approx(evaluated[smoother][key].get<double>()).epsilon(1e-2));
    }
  }
}

TEST_CASE_FIXTURE(Scratch, "summaries are byte-identical on 1 and 2 threads") {
  for (const auto& [name, runs] : {std::pair{"constant-velocity", "1200 --basic"},
                                   {"outage", "70 --basic"},
                                   {"switching", "20"}}) {
    const std::string command = "evaluate '" + scenario_path(name) + "' --runs " + runs;
    REQUIRE(run(command + " --threads 1 --summary 1.json").status == 0);
    REQUIRE(run(command + " --threads 2 --summary 2.json").status == 0);
    CHECK(read("1.json") == read("2.json"));
  }
}

TEST_CASE_FIXTURE(Scratch,
                  "the estimator may assume another model, and a bad scenario is located") {
  write("s.toml", scenario_text);
  REQUIRE(run("evaluate s.toml --runs 200 --summary s.json").status == 0);
  CHECK(nlohmann::json::parse(read("s.json"))["estimators"]["two-filter"]["anees"].get<double>() >
        3);
  const std::vector<std::array<std::string, 3>> cases{
      {"dropout = 0.25", "dropout = 25",
       "s.toml, line 10: sensor[0].dropout: is 25, but must be from 0 to 1"},
      {"dropout", "drop", "s.toml, line 10: unknown key \"drop\""},
      {"dropout = 0.25", "period = 1.5", "line 10: sensor[0].period: is 1.5, which is no multiple"},
      {"steps = 20", "steps = 9999999999", "line 4: scenario.steps"},
      {"[[0.1]]", "[[-0.1]]", "line 13: assumed.measurement.noise"},
      {"[assumed.measurement]", "[assumed.sensing]", "line 11: unknown key \"sensing\""}};
  for (const auto& entry : cases) {
    write("s.toml", replaced(scenario_text, entry[0], entry[1]));
    const Run result = run("evaluate s.toml --runs 1");
    CAPTURE(result.err);
    CHECK(result.says(entry[2]));
  }
}

TEST_CASE_FIXTURE(Scratch, "score matches rows by time, and measures degrees in metres") {
  write("truth.csv", "t,x,y\n0,0,0\n1,1,1\n");
  write("e.csv", "time,Y,X,x_sd,y_sd\n1.0,5,4,3,4\n0.0,4,3,3,4\n");
  CHECK(run("score e.csv --truth truth.csv").out.find("5.000      5.000      1.000") !=
        std::string::npos);
  write("e.csv", "time,x,y\n2,0,0\n");
  CHECK(run("score e.csv --truth truth.csv").says("e.csv, line 2: the truth has no such row"));
  write("truth.csv", "lon,lat\n179.9999,0\n");
  write("e.csv", "lat,lon\n0,-179.9999\n");
  CHECK(run("score e.csv --truth truth.csv").out.find("\"east\": 22.26") != std::string::npos);
}

}  // namespace twofilter::test
