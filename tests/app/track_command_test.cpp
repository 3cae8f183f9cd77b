#include <doctest/doctest.h>
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "support/program.hpp"

namespace twofilter::test {
namespace {

constexpr const char* gpx_text = R"(<?xml version="1.0" encoding="ISO-8859-1"?>
<g:gpx xmlns:g="http://www.topografix.com/GPX/1/1"><g:trk><g:name>=caf)"
                                 "\xE9"
                                 R"( &amp; bar</g:name><g:trkseg>
<g:trkpt lat="10" lon="179.9998"><g:ele>5</g:ele><g:time>2024-01-31T10:00:00Z</g:time></g:trkpt>
<g:trkpt lat="10" lon="179.9999"><g:ele>6</g:ele><g:time>2024-01-31T11:00:10+01:00</g:time></g:trkpt>
</g:trkseg><g:trkseg>
<g:trkpt lat="10" lon="-179.9999"><g:ele>8</g:ele><g:time>2024-01-31T10:00:30</g:time></g:trkpt>
<g:trkpt lat="10" lon="-179.9998"><g:ele>9</g:ele><g:time>2024-01-31T10:00:40Z</g:time></g:trkpt>
<g:trkpt lat="11.5" lon="-179.5"/>
</g:trkseg></g:trk></g:gpx>
)";

// Format 1. Every later release must open this text as it stands.
constexpr const char* radar_text = R"(format = 1
time = "when"
[motion]
kind = "constant-velocity"
axes = 2
noise = 0.01
[[sensor]]
position = [100, 0]
columns = ["r", "bearing"]
measures = ["range", "azimuth"]
angle_unit = "degrees"
sd = [0.1, 0.1]
)";

}  // namespace

TEST_CASE_FIXTURE(Scratch, "rows come out in their order, each with its status") {
  write("t.csv",
        "Vessel ID,Time (s),X [m],Y [m]\n007,0,0,0\n7,0,50,50\n007,5,10,5\n007,0.10,0.2,0.1\n"
        "007,0.10,0.2,0.1\n007,,3,3\n007,2,,\n007,3,6,3\n");
  const Run result = run("smooth t.csv");
  CHECK(result.says(
      R"-(time from "Time (s)" (seconds); position from "X [m]", "Y [m]"; track from "Vessel ID")-"));
  CHECK(result.out.starts_with("track,time,x,y,vx,vy,x_sd,y_sd,vx_sd,vy_sd,status\n007,0,"));
  const Table table(result.out);
  const std::vector<std::string> statuses{"used",      "used",    "used",   "used",
                                          "duplicate", "no-time", "no-fix", "used"};
  REQUIRE(table.rows() == statuses.size());
  for (std::size_t row = 0; row < table.rows(); ++row) {
    CHECK(table.text(row, "status") == statuses[row]);
    const bool has_speed = row != 1 && row != 5;
    CHECK(
        (has_speed ? std::abs(table.number(row, "vx") - 2) < 1e-6 : table.text(row, "vx").empty()));
  }
  CHECK(table.text(3, "time") == "0.10");
  CHECK(table.number(1, "x") == 50);
  CHECK(table.number(5, "x") == 3);
  CHECK(table.number(6, "x") == doctest::Approx(4));
}

TEST_CASE_FIXTURE(Scratch, "columns are recognised or chosen, and doubt names a flag") {
  write("t.csv",
        "id;Date;Time;Latitude;Longitude\n1;31.01.2024;23:59:50;55,0000;11\n2;01.02.2024;00:00:00;"
        "55,0001;11\n"
        "3;01.02.2024;00:00:10;55,0002;11\n");
  const Run joined = run("smooth t.csv --every 5");
  CHECK(joined.says("\"id\" does not look like a track's id"));
  CHECK(Table(joined.out).text(3, "time") == "2024-02-01T00:00:05");
  CHECK(Table(joined.out).number(3, "v_north") == doctest::Approx(1.113).epsilon(1e-3));

  write("t.csv", "w,a,b\n0,100,200\n1,101,201\n");
  CHECK(run("smooth t.csv").says("--time"));
  CHECK(run("smooth t.csv --time w").says("--position"));
  CHECK(run("smooth t.csv --time w --lat a --lon b").says("not degrees"));
  CHECK(Table(run("smooth t.csv --time w --position b,a").out).number(1, "x") ==
        doctest::Approx(201));
  CHECK(run("smooth t.csv --time w --position a,b -o t.gpx").status == 2);
  for (const char* grouped : {"t\tx\n999\t0.5\n1,000\t1.5\n", "t;x\n999;0,5\n1.000;1,5\n"}) {
    write("t.csv", grouped);
    CHECK(Table(run("smooth t.csv --every 1").out).number(1, "vx") == doctest::Approx(1));
  }
  write("t.csv", "t,x,y\n0,1,2\nnoon,1,2\n2,1,2\n");
  CHECK(run("smooth t.csv").says(R"(t.csv, line 3, column "t": "noon" is not a time)"));
}

TEST_CASE_FIXTURE(Scratch, "a clock that stands still gives a message and no speeds") {
  write("t.csv", "t,x,y\n5,0,0\n5,1,0\n5,2,0\n");
  const Run result = run("smooth t.csv");
  CHECK(result.says("the times do not advance"));
  CHECK(result.out.ends_with("1,5,2,0,,,,,,,no-time\n"));
}

TEST_CASE_FIXTURE(Scratch, "GPX goes in, and CSV, GPX or GeoJSON comes out") {
  write("t.gpx", gpx_text);
  const Table table(run("smooth t.gpx").out);
  REQUIRE(table.rows() == 5);
  CHECK(table.text(0, "track") == "'=caf\u00E9 & bar");
  CHECK(table.number(2, "v_east") == doctest::Approx(1.0964).epsilon(1e-3));
  CHECK(table.number(2, "v_up") == doctest::Approx(0.1));
  CHECK(table.text(4, "status") == "no-time");
  CHECK(table.number(4, "lat") == 11.5);

  REQUIRE(run("smooth t.gpx -o again.gpx").status == 0);
  const Table again(run("smooth again.gpx").out);
  CHECK(again.text(0, "track") == table.text(0, "track"));
  CHECK(again.number(3, "lon") == doctest::Approx(table.number(3, "lon")).epsilon(1e-10));

  REQUIRE(run("smooth t.gpx -o t.geojson").status == 0);
  const auto feature = nlohmann::json::parse(read("t.geojson"))["features"][0];
  CHECK(feature["geometry"]["type"].get<std::string>() ==
        "MultiLineString");  // cut at the date line
  CHECK(feature["geometry"]["coordinates"][1][1][0].get<double>() == doctest::Approx(-179.9999));
  CHECK(feature["properties"]["time"][1].get<std::string>() == "2024-01-31T10:00:10Z");

  write("t.gpx", replaced(gpx_text, "lat=\"11.5\"", "lat=\"north\""));
  CHECK(run("smooth t.gpx").says(R"(t.gpx, line 8, column "lat": "north" is not)"));
  write("t.gpx", std::string(gpx_text, 400));
  CHECK(run("smooth t.gpx").says("is not valid XML"));
}

TEST_CASE_FIXTURE(Scratch, "a motion file smooths a radar's unsorted rows") {
  write("m.toml", radar_text);
  write("r.csv", "when,r,bearing\n2,12,90\n0,10,90\n1,,\n3,13,90\n3,13,90\n");
  const Table table(run("smooth r.csv --model m.toml --summary s.json").out);
  CHECK(table.number(2, "x") == doctest::Approx(111));
  CHECK(table.number(0, "vx") == doctest::Approx(1));
  CHECK(table.text(2, "status") == "no-fix");
  CHECK(table.text(4, "status") == "duplicate");
  CHECK(nlohmann::json::parse(read("s.json"))["converged"].get<bool>());
  CHECK(Table(run("smooth r.csv --model m.toml --every 0.5").out).number(1, "x") ==
        doctest::Approx(110.5));

  write("m.toml", replaced(radar_text, "noise = 0.01\n", ""));
  CHECK(run("smooth r.csv --model m.toml").says("fitted process_noise"));
  write("m.toml", replaced(radar_text, "angle_unit = \"degrees\"\n", ""));
  CHECK(run("smooth r.csv --model m.toml")
            .says("line 7: sensor[0]: the key \"angle_unit\" is missing"));
  write("m.toml", replaced(radar_text, "axes = 2", "axes = 1"));
  CHECK(run("smooth r.csv --model m.toml").says("line 8: sensor[0].position"));
}

TEST_CASE_FIXTURE(Scratch,
                  "with a motion file each track gets its own line, and a bad one its name") {
  write("m.toml", R"(time = "time"
id = "id"
motion = {kind = "constant-velocity", axes = 1, noise = 1}
sensor = [{columns = ["x"], measures = ["x"], sd = [1]}]
)");
  std::string text = "id,time,x\nuntimed,,5\n";
  for (int track = 0; track < 20; ++track) {
    for (int k = 0; k < 3 + track % 5; ++k) text += fmt::format("t{},{},{}\n", track, k, track * k);
  }
  write("in.csv", text);
  const Table table(run("smooth in.csv --model m.toml").out);
  REQUIRE(table.rows() == 101);
  CHECK(table.text(0, "status") == "no-time");
  for (std::size_t i = 1; i < table.rows(); ++i)
    CHECK(std::abs(table.number(i, "vx") - std::stod(table.text(i, "track").substr(1))) < 1e-9);

  write("in.csv", text + "lone,0,1\nlast,0,1\nlast,1,2\n");
  CHECK(run("smooth in.csv --model m.toml").says("track \"lone\""));
}

TEST_CASE_FIXTURE(Scratch, "threads: a long table keeps its order on any number of them") {
  constexpr std::size_t rows = 70'001;
  std::string text = "id,time,x\n";
  for (std::size_t i = 0; i < rows; ++i)
    text += fmt::format("{},{},{}\n", i % 7, i, 1000 * (i % 7) + 2 * i);
  write("in.csv", text);
  const std::string command = "smooth in.csv --process-noise 1 --measurement-noise 1 --no-robust";
  const Run three = run(command + " --threads 3");
  CHECK((three.out == run(command + " --threads 1").out));
  const Table table(three.out);
  REQUIRE(table.rows() == rows);
  std::size_t right = 0;
  for (std::size_t i = 0; i < rows; ++i) {
    const auto x = static_cast<double>(1000 * (i % 7) + 2 * i);  // a line is smoothed to itself
    right += table.text(i, "time") == std::to_string(i) && std::abs(table.number(i, "x") - x) < 1e-6
                 ? 1
                 : 0;
  }
  CHECK(right == rows);
}

}  // namespace twofilter::test
