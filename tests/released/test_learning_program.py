"""The command line's fits, inertial sensors, joins, sweeps and the round Earth."""
import json
import math
from pathlib import Path

import pytest

from test_tracking_program import MOTION, PRIOR, READINGS, SENSOR, WALK, Table, near, run, smooth

HERE = Path(__file__).resolve().parent
SCENARIO = HERE / "walk_scenario.toml"
DRIVE = f"""
scenario = {{ duration = 60, interval = 1, imu_rate = 20 }}
sensor = [{{ columns = ["x", "y", "z"], measures = ["x", "y", "z"], sd = [0.1, 0.1, 0.1] }}]
leg = [{{ duration = 15, acceleration = 0.5 }},
       {{ duration = 15, turn_rate = 0.1, pitch_rate = 0, roll_rate = 0 }},
       {{ duration = 15, acceleration = -0.5 }}, {{ duration = 15, turn_rate = -0.1 }}]
[prior]
mean = [0, 10, 0, 0, 0, 0, 1, 0, 0, 0]
covariance = {[[1e-6 * (i == j) for j in range(10)] for i in range(10)]}
[motion]
kind = "inertial"
noise = 1
force_noise = 0.01
rate_noise = 1e-3
force_bias = [0, 0, 0]
force_bias_sd = 0.01
force_bias_drift = 1e-4
rate_bias = [0, 0, 0]
rate_bias_sd = 1e-3
rate_bias_drift = 1e-5
lever_arm = [0, 0, 0]
lever_arm_sd = 0
clock_offset = 0
clock_offset_sd = 0
clock_drift = 0
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def summary():
    return json.loads(Path("summary.json").read_text())


def table(name):
    return Table(Path(name).read_text())


def test_the_filters_and_the_figure_of_fit():
    result = smooth("0,0\n1,0\n2,13\n", "--header", "t,x", "--filters", "--open-states",
                    model=WALK + "sd = [1]")
    assert result["forward_x"] == near([0, 0, 8]) and result["backward_x"][2] == near(0)
    assert result["forward_x_sd"][0] ** 2 == near(0.5)
    assert result["backward_x_sd"][2] ** 2 == near(3)
    assert summary()["misfit"] == near(65 / 3) and summary()["left_out"] == 0


def test_further_keys_of_a_motion_file():
    linear = PRIOR + MOTION + "[[sensor]]\ncolumns = ['x']\nmatrix = [[1]]\nsd = [1]\n"
    assert smooth(READINGS, "--lag", 5, "--most-work", 100, model=linear)["x"] == near([1, 3, 8])

    bound = smooth(READINGS, model=WALK + "sd = [1]\n[destination]\nmean = [5]\n"
                                          "covariance = [[0]]\ntime = 4")
    assert bound.texts("status")[3] == "predicted" and bound["x"][3] == near(5)

    two = PRIOR + MOTION + "".join(f"{SENSOR}when = {{ source = '{name}' }}\nsd = [{sd}]\n"
                                   for name, sd in [("a", 1), ("b", 1e6)])
    assert smooth("t,x,source\n0,4,a\n1,100,b\n", model=two)["x"] == near([2, 2])

    smooth("t,x,id\n0,3,p\n0,3,q\n", model=WALK + "sd = [1]\nbias_sd = [1]\nbias_shared = true")
    assert "biases" in summary()

    earth = ("frame = 'wgs84'\nmotion = { kind = 'constant-velocity', axes = 3, noise = 1 }\n"
             "[[sensor]]\ncolumns = ['a', 'b', 'c']\nsd = [5, 5, 5]\n"
             "measures = ['latitude', 'longitude', 'altitude']")
    still = smooth("t,a,b,c\n0,50,8,100\n1,50,8,100\n", model=earth)
    assert [still[name][1] for name in ("lat", "lon", "alt", "v_east")] == near([50, 8, 100, 0])


def test_fit():
    run("simulate", SCENARIO, "--set", "scenario.steps=1000", "-o", "run")
    Path("open.toml").write_text("states = ['x']\nmeasurements = ['x']\n" + PRIOR +
                                 "[transition]\nmatrix = [[0.5]]\n[measurement]\nmatrix = [[1]]\n")
    run("fit", "run/measurements.csv", "--model", "open.toml", "--learn", "transition.matrix",
        "--open-states", "--threads", 1, "-o", "fitted.toml", "--summary", "summary.json")
    fit = summary()
    assert fit["converged"] and fit["aic"] == near(6 - 2 * fit["log_likelihood"])
    assert {"mean_square", "size_p_value", "whiteness_p_value"} <= set(fit["innovations"])
    assert len(fit["covariance"]) == 3 and fit["evaluations"] > 0
    for name in "transition.matrix", "transition.noise", "measurement.noise":
        found = fit["parameters"][name + "[0][0]"]
        assert found["status"] == "determined"
        assert found["value"] == near(1, 4 * found["standard_error"])
    run("smooth", "run/measurements.csv", "--model", "fitted.toml", "--summary", "summary.json")
    assert summary()["log_likelihood"] == near(fit["log_likelihood"], 1e-3)


def test_joins():
    rows = "".join(f"{k // 50},{k},{10 * k},{math.sin(k * k)}\n" for k in range(90) if k // 10 != 4)
    assert set(smooth("id,t,x,y\n" + rows, "--join", 20).texts("joined")) == {"0"}
    (join,) = summary()["joins"]
    assert [join[key] for key in ("earlier", "later", "joined", "gap")] == ["0", "1", "0", 11]
    assert join["probability"] > 0.9


def test_an_inertial_sensor():
    Path("drive.toml").write_text(DRIVE)
    run("simulate", "drive.toml", "-o", "run")
    time, *readings = table("run/imu.csv").header
    path = smooth(
        Path("run/measurements.csv").read_text(), "--imu", "run/imu.csv", "--imu-time", time,
        "--imu-time-unit", "s", "--imu-columns", ",".join(readings), "--force-unit", "m/s2",
        "--rate-unit", "rad/s", "--clock-offset", 0, "--attitude", "0,0,0", "--lever-arm", "0,0,0",
        "--force-bias", "0,0,0", "--rate-bias", "0,0,0", "--force-noise", 0.01,
        "--rate-noise", 1e-3, "--force-bias-drift", 1e-3, "--rate-bias-drift", 1e-4,
        "--clock-drift", 0)
    assert [path[name][30] for name in ("roll", "pitch", "yaw")] == near([0, 0, 86], 3)
    assert max(path["roll_sd"] + path["pitch_sd"] + path["yaw_sd"]) < 10
    found = summary()["imu"]
    assert found["used"] and found["force_noise"] == 0.01
    assert {"coverage", "gaps", "saturated", "heading_is_open", "is_noisy", "clock_offset",
            "lever_arm", "force_bias", "rate_bias", "rate_noise"} <= set(found)
    modelled = Table(run("smooth", "run/measurements.csv", "--model", "run/model.toml",
                         "--imu", "run/imu.csv"))
    assert modelled["x"] == near(table("run/truth.csv")["x"], 0.5)


def test_sweeps():
    run("evaluate", SCENARIO, "--runs", 20, "--set", "sensor.sd*=2", "--sweep",
        "motion.noise=0.01,100", "--only", "two-filter", "--against", "forward",
        "--table", "table.csv", "--plot", "figure.svg")
    result = table("table.csv")
    assert result["motion.noise"] == [0.01, 100] and result["rmse"][0] < result["rmse"][1]
    assert result.texts("estimator") == ["two-filter"] * 2
    assert "<svg" in Path("figure.svg").read_text()


def test_matching_tracks_to_targets():
    Path("truth.csv").write_text("track,time,x,y\na,0,0,0\nb,0,100,0\n")
    Path("tracks.csv").write_text("track,time,x,y\n7,0,103,4\n8,0,3,4\n")
    run("score", "tracks.csv", "--truth", "truth.csv", "--match", 20, "--summary", "summary.json")
    score = summary()
    for key in "gospa", "mean_gospa", "gospa_localisation":
        assert score[key] == near(math.sqrt(50))
    assert [score[key] for key in ("matched", "missed", "false", "switches")] == [2, 0, 0, 0]
    assert score["assignments"][0]["target"] == "b" and score["by_scan"]["missed"] == [0]
