"""Smoothing with an IMU, against flights that are known in closed form."""
import json
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import geodesy
import numpy as np
import pandas as pd
import pytest
from flights import READINGS, Flight, rotations, small_turns, swaying

import twofilter as tf

ARM = (0.5, -0.2, 0.8)
FLIGHT = Flight(mounting=(2, 0.7, -1), arm=ARM)
FIXES, IMU = FLIGHT.logs(late=0.37, seed=2)
ANGLES = ["roll", "pitch", "yaw"]


def with_outage(fixes):
    fixes = fixes.copy()
    fixes.loc[fixes.time.between(40, 55), fixes.columns[1:]] = np.nan
    return fixes


def smoothed(fixes, imu, **options):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        result = tf.smooth_inertial(fixes, imu, **{"slow_error": 0, **options})
    return result, "\n".join(str(each.message) for each in said)


def misses(flight, result):
    """The RMS errors of position, velocity and attitude, and the same in deviations."""
    places, velocities, turns = flight.truth(result.time.astype(float).to_numpy())
    if flight.origin is None:
        names = ["x", "y", "z", "vx", "vy", "vz"]
        position = result[names[:3]].to_numpy() - places
    else:
        names = ["east", "north", "alt", "v_east", "v_north", "v_up"]
        position = [geodesy.metres(*pair)
                    for pair in zip(places, result[["lat", "lon", "alt"]].to_numpy())]
    true_angles = np.degrees(np.c_[np.arctan2(turns[:, 2, 1], turns[:, 2, 2]),
                                   -np.arcsin(turns[:, 2, 0]),
                                   np.arctan2(turns[:, 1, 0], turns[:, 0, 0])])
    errors = np.c_[position, result[names[3:]] - velocities,
                   (result[ANGLES] - true_angles + 180) % 360 - 180]
    both = [errors, errors / result[[name + "_sd" for name in names + ANGLES]].to_numpy()]
    return np.sqrt(np.mean(np.reshape(both, (2, -1, 3, 3)) ** 2, axis=(1, 3)))


def check(flight, result, most=(0.05, 0.02, 0.4)):
    errors, in_deviations = misses(flight, result)
    assert (errors < most).all() and (in_deviations > 0.3).all() and (in_deviations < 2).all()


def as_model(imu, sensors, **errors):
    motion = tf.Inertial(tf.Imu(imu.time, imu[READINGS]), force_noise=5e-3, rate_noise=4e-4,
                         **errors)
    return tf.TimedModel(motion, sensors)


@pytest.mark.parametrize("origin", [None, (-33.9, 179.9985, 30), (89.9995, 20, 2800)])
def test_an_outage_is_bridged_and_the_errors_of_the_imu_are_found(origin):
    flight = Flight(mounting=(2, 0.7, -1), arm=ARM, origin=origin)
    fixes, imu = flight.logs(late=0.37, rate=25, seed=2)
    result, said = smoothed(with_outage(fixes), imu)
    check(flight, result)
    found = result.attrs["imu"]
    assert said == "" and "outlier" not in set(result.status)
    assert found["clock_offset"] == pytest.approx(0.37, abs=0.03)
    assert found["lever_arm"] == pytest.approx(ARM, abs=0.1)
    assert found["force_bias"] == pytest.approx([0.1, -0.05, 0.15], abs=0.03)
    assert found["rate_bias"] == pytest.approx([0.004, -0.01, 0.007], abs=3e-4)
    assert 2.5e-3 < found["force_noise"] < 1e-2 and 2e-4 < found["rate_noise"] < 8e-4


@pytest.mark.parametrize("origin", [None, (47, 8, 500)])
def test_flawless_readings_alone_follow_the_path(origin):
    """Leaving out the Earth's turning would cost 3 m here."""
    flight = Flight(lambda t: np.c_[60 * t + 15 * np.sin(t / 4), 25 * np.sin(t / 5), 2 * t],
                    origin=origin)
    t = np.arange(-20, 6020) / 200
    times = np.arange(0, 31.0, 5)
    places, velocities, turns = flight.truth(times)
    start = np.c_[places[0], velocities[0][[1, 0, 2]] if origin else velocities[0]].ravel()
    model = tf.TimedModel(
        tf.Inertial(tf.Imu(t, flight.readings(t))), [tf.Sensor(["z"], 1)],
        tf.Prior([*start, *tf.quaternion_of(*swaying(times)[0])], 1e-6 * np.eye(10)),
        frame="wgs84" if origin else "plane")
    mean = tf.smooth(model, np.full(len(times), np.nan), times).mean
    last = mean[-1, :6:2]
    assert np.linalg.norm(geodesy.metres(places[-1], last) if origin else last - places[-1]) < 0.01
    assert np.abs(tf.attitude_of(mean).rotation - turns).max() < 1e-5


@pytest.mark.parametrize("force, rate, late", [(9.80665, 1, 0), (1, np.pi / 180, 18),
                                               (-9.80665e-3, np.pi / 180, -3.1)])
def test_units_and_clocks_are_found(force, rate, late):
    imu = IMU / [1, *[force] * 3, *[rate] * 3]
    result, _ = smoothed(FIXES, imu.assign(time=imu.time + late))
    check(FLIGHT, result)
    found = result.attrs["imu"]
    assert (found["force_unit"], found["rate_unit"]) == pytest.approx((force, rate))
    assert found["clock_offset"] == pytest.approx(0.37 + late, abs=0.03)


def test_poor_fixes_do_not_make_radians_pass_for_degrees():
    def circling(t):
        return 3 * np.c_[np.cos(t / 2), np.sin(t / 2), 0 * t] + np.c_[np.sin(t / 9), t / 5, 0 * t]
    walk = Flight(circling, lambda t: 0.2 * swaying(t) + np.c_[0 * t, 0 * t, t / 2])
    assert smoothed(*walk.logs(sd=2, fix_rate=1))[0].attrs["imu"]["rate_unit"] == 1


@pytest.mark.parametrize("names", [
    "AccX AccY AccZ GyrX GyrY GyrZ", "xacc yacc zacc xgyro ygyro zgyro", "fx fy fz wx wy wz",
    " ".join(f"{kind}.{axis}" for kind in ["linear_acceleration", "angular_velocity"]
             for axis in "xyz"),
    " ".join(f"{kind}[{i}]" for kind in ["accelerometer_m_s2", "gyro_rad"] for i in range(3))])
def test_columns_are_found(names):
    imu = IMU[:800].set_axis(["time", *names.split()], axis=1).assign(mag_x=1.0, temperature=20)
    assert smoothed(FIXES[:30], imu.iloc[:, ::-1])[0].attrs["imu"]["columns"] == names.split()


def test_wild_fixes_are_set_aside():
    fixes = FIXES.copy()
    fixes.loc[[20, 77, 130], "x"] += [5, -0.6, 40]
    result, _ = smoothed(fixes, IMU)
    assert list(np.flatnonzero(result.status == "outlier")) == [20, 77, 130]
    check(FLIGHT, result)


def test_what_is_given_holds():
    given = {"lever_arm": list(ARM), "force_noise": 5e-3, "rate_noise": 4e-4, "clock_drift": 0}
    turn = FLIGHT.turn(np.zeros(1))[0]
    attitude = np.degrees([np.arctan2(turn[2, 1], turn[2, 2]), -np.arcsin(turn[2, 0]),
                           np.arctan2(turn[1, 0], turn[0, 0])])
    result, _ = smoothed(FIXES, IMU.assign(time=IMU.time + 1000), clock_offset=1000,
                         attitude=attitude, force_unit="m/s2", **given)
    check(FLIGHT, result)
    assert all(result.attrs["imu"][key] == pytest.approx(value) for key, value in given.items())


def test_a_grid_has_the_estimates_that_empty_rows_would_get():
    grid, _ = smoothed(with_outage(FIXES), IMU, every=0.1)
    check(FLIGHT, grid)
    empty = pd.DataFrame({"time": [10.2, 47.3]})
    rows = smoothed(pd.concat([with_outage(FIXES), empty]), IMU)[0].tail(2)
    columns = ["x", "vy", *ANGLES]
    spreads = [name + "_sd" for name in columns]
    wanted = grid.iloc[[102, 473]]
    assert np.abs((rows[columns].values - wanted[columns].values) / rows[spreads].values).max() < .3
    np.testing.assert_allclose(rows[spreads], wanted[spreads], rtol=0.05)


def test_each_filter_is_sure_only_on_its_own_side_of_an_outage():
    result, _ = smoothed(with_outage(FIXES), IMU, filters=True)
    check(FLIGHT, result)
    early, late = (result[result.time == time].iloc[0] for time in (41, 54))
    assert late.forward_x_sd > 5 * late.backward_x_sd > 5 * late.x_sd
    assert early.backward_x_sd > 5 * early.forward_x_sd > 5 * early.x_sd


def test_fixes_with_no_height_will_do():
    result, _ = smoothed(with_outage(FIXES).drop(columns="z"), IMU)
    assert abs(result[["x", "y"]].values - FLIGHT.antenna(result.time.values)[:, :2]).max() < 0.2


@pytest.mark.parametrize("sd", [0.03, 2])
@pytest.mark.parametrize("speed, acceleration", [(0, 0), (20, 0), (5, 0.4)])
def test_the_heading_is_open_unless_the_acceleration_changes(sd, speed, acceleration):
    flight = Flight(lambda t: np.c_[speed * t + acceleration * t * t / 2, 0 * t, 0 * t],
                    lambda t: np.zeros((len(t), 3)), (0.1, 0.2, 2))
    result, said = smoothed(*flight.logs(sd=sd))
    assert "heading is open" in said and result.yaw_sd.min() > 90 and result.roll_sd.max() < 5
    assert abs(result.attrs["imu"]["clock_offset"]) < 1


def test_a_vehicle_that_never_tilts_does_not_show_the_height_of_its_antenna():
    flight = Flight(lambda t: np.c_[4 * t + 15 * np.sin(t / 4), 25 * np.sin(t / 5), 0 * t],
                    lambda t: swaying(t) * [0, 0, 1], arm=(0.5, -0.2, 0))
    found = smoothed(*flight.logs(400, sd=0.005))[0].attrs["imu"]
    assert found["lever_arm"] == pytest.approx([0.5, -0.2, 0], abs=0.03)
    assert found["lever_arm_sd"] == 1


@pytest.mark.parametrize("imu, why", [
    (IMU[::50], "too slow"), (IMU.assign(gx=IMU.gy, gy=IMU.gx), "does not agree"),
    (IMU.assign(gx=0, gy=0, gz=0), "does not agree"), (IMU[:200], "it takes 10 fixes"),
    (IMU * [1, 1670, 1670, 1670, 1, 1, 1], "no known unit")])
def test_an_imu_that_cannot_help_is_not_used(imu, why):
    result, said = smoothed(FIXES, imu)
    assert "is not used" in said and why in said and result[ANGLES].isna().all(axis=None)
    alone = tf.smooth_tracks(FIXES, slow_error=0)
    pd.testing.assert_frame_equal(result[alone.columns], alone)


@pytest.mark.parametrize("late", [25, 40, -28])
def test_a_clock_that_is_too_far_off_is_never_passed_over(late):
    said = smoothed(with_outage(FIXES), IMU.assign(time=IMU.time + late))[1]
    assert "is not used" in said or "agrees poorly" in said


@pytest.mark.parametrize("imu, note", [
    (IMU[~IMU.time.between(30, 30.3)], "line 1533: a gap of 0.32 s"),
    (IMU[~IMU.time.between(30, 40)], "line 1533: a gap of 10 s"),
    (IMU[IMU.time > 40], "covers 56%"),
    (IMU.assign(gz=IMU.gz.clip(-0.25, 0.25)), 'column "gz": is saturated'),
    (IMU.assign(ax=IMU.ax.mask(IMU.index == 98)), "line 100: lacks its time or a reading"),
    (IMU.iloc[np.r_[:500, 600:700, 500:600, 700:len(IMU)]], "line 602: its time goes back")])
def test_flaws_of_the_log_get_a_note_and_honest_deviations(imu, note, smooth, tmp_path):
    imu.to_csv(tmp_path / "imu.csv", index=False)
    result = smooth(FIXES.to_csv(index=False), "--imu", "imu.csv", "--slow-error", 0)
    assert note in result.attrs["notes"] and "settled" not in result.attrs["notes"]
    errors, in_deviations = misses(FLIGHT, result)
    assert errors[0] < 0.03 and (in_deviations < 2).all()


@pytest.mark.parametrize("imu, flags, message", [
    (IMU.drop(columns="gy"), [], "line 1: no column looks like the rate of turn about y"),
    (IMU.assign(time=IMU.time + 1000), [], "its clock is 999.37 s ahead; see --clock-offset"),
    (IMU.astype({"az": object}).replace({IMU.az[7]: "abc"}), [], 'line 9, column "az"'),
    (IMU, ["--lever-arm", "1,2"], "three numbers"), (IMU, ["--lag", 3], "needs a --model")])
def test_bad_input_is_refused(imu, flags, message, smooth, tmp_path):
    imu.to_csv(tmp_path / "imu.csv", index=False)
    assert message in smooth(FIXES.to_csv(index=False), "--imu", "imu.csv", *flags, fails=True)


def test_the_program_and_frames_agree_on_dated_rows(smooth, tmp_path):
    fixes, imu = (frame.assign(time=pd.Timestamp("2025-05-31 23:59:30") + pd.to_timedelta(
        np.round(1000 * frame.time), "ms")) for frame in (FIXES, IMU))
    imu.to_csv(tmp_path / "imu.csv", index=False)
    table = smooth(fixes.to_csv(index=False), "--imu", "imu.csv", "--slow-error", 0, "--summary",
                   "found.json")
    frame, _ = smoothed(fixes, imu.set_index("time"))
    assert list(table) == list(frame) and list(table)[-6:-3] == ANGLES
    np.testing.assert_allclose(table[["x", "yaw", "yaw_sd"]], frame[["x", "yaw", "yaw_sd"]], 1e-4)
    found = json.loads((tmp_path / "found.json").read_text())["imu"]
    assert found["clock_offset"] == pytest.approx(frame.attrs["imu"]["clock_offset"], 1e-4)
    assert found["clock_offset"] == pytest.approx(0.37, abs=0.03)


def test_ranges_to_anchors_and_a_speed_can_aid_it():
    random = np.random.default_rng(3)
    times = np.arange(0, 60, 0.5)
    places, velocities, turns = FLIGHT.truth(times)
    anchors = np.array([[0, 80, 40], [250, 70, -30], [240, -80, 50], [-20, -70, -40]])
    values = np.c_[np.linalg.norm(places[:, None] - anchors, axis=2),
                   np.linalg.norm(velocities, axis=1)] + random.normal(0, 0.05, (len(times), 5))
    values[60:80, :4] = np.nan
    sensors = [*(tf.Sensor(["range"], 0.05, anchor) for anchor in anchors),
               tf.Sensor(sd=0.05, function=lambda state, time: [np.linalg.norm(state[1:6:2])])]
    result = tf.smooth(as_model(IMU, sensors), values, times)
    assert result.converged and 0.7 < result.misfit < 1.3
    assert np.abs(result.mean[:, :6:2] - places).max() < 0.25
    assert np.abs(tf.attitude_of(result.mean).rotation - turns).max() < 0.02


def test_a_stream_that_gets_its_rows_as_they_come_ends_as_smooth_does():
    model = as_model(IMU, [tf.Sensor(["x", "y", "z"], 0.03)], clock_offset=0.3)
    fixes = FIXES[::2][:50].to_numpy()
    whole = tf.smooth(pickle.loads(pickle.dumps(model)), fixes[:, 1:], fixes[:, 0])
    live = tf.Imu()
    stream = tf.FixedLagSmoother(replace(model, motion=replace(model.motion, imu=live)), steps=5)
    given = -np.inf
    for time, *place in fixes:
        rows = IMU[(IMU.time > given) & (IMU.time <= (given := time + 1))]
        live.append(rows.time, rows[READINGS])
        stream.push(time, place)
    last = stream.filtered()
    deviations = np.sqrt(np.diag(whole.covariance[-1]))
    assert np.abs((last.mean - whole.mean[-1]) / deviations)[:6].max() < 0.5
    ours, theirs = (tf.attitude_of(last.mean, last.covariance),
                    tf.attitude_of(whole.mean[-1], whole.covariance[-1]))
    assert np.abs((ours.angles - theirs.angles) / theirs.sd).max() < 0.5
    np.testing.assert_allclose(ours.sd, theirs.sd, rtol=0.15)


def test_angles_follow_the_stated_convention():
    angles = np.array([2.5, -0.9, -1.2])
    found = tf.attitude_of([0] * 6 + list(tf.quaternion_of(*angles)) + [0] * 10)
    np.testing.assert_allclose(found.angles, angles)
    np.testing.assert_allclose(found.rotation, rotations(angles), atol=1e-14)


def test_the_deviations_of_the_shipped_loop_hold(root):
    scenario = tf.load_scenario(root / "sim/scenarios/inertial.toml")

    def squares(run):
        made = tf.simulate(scenario, run=run)
        model = replace(scenario.truth, motion=replace(scenario.truth.motion, imu=made.imu))
        result = tf.smooth(model, made.measurements, made.times)
        true_turns, turns = (tf.attitude_of(path).rotation for path in (made.truth, result.mean))
        assert true_turns[:, 2, 0].max() > 0.9 > -0.9 > true_turns[:40, 2, 2].min()  # up, and over
        place = np.array([geodesy.metres(*pair) for pair in zip(made.truth[:, :6:2],
                                                                result.mean[:, :6:2])])
        w, x, y, z = result.mean[:, 6:10].T
        by_turn = 2 * np.array([[-x, w, -z, y], [-y, z, w, -x], [-z, -y, x, w]]).transpose(2, 0, 1)
        parts = [(place[:, [1, 0, 2]], result.covariance[:, :6:2, :6:2]),
                 ((result.mean - made.truth)[:, 1:6:2], result.covariance[:, 1:6:2, 1:6:2]),
                 (small_turns(turns @ true_turns.swapaxes(1, 2)),
                  by_turn @ result.covariance[:, 6:10, 6:10] @ by_turn.swapaxes(1, 2))]
        return [np.mean(error * np.linalg.solve(spread, error[..., None])[..., 0])
                for error, spread in parts]
    with ThreadPoolExecutor(2) as pool:
        nees = np.mean(list(pool.map(squares, range(200))), axis=0)
    assert (nees > 0.8).all() and (nees < 1.25).all()


def test_the_snippets_of_the_manual_run(root, monkeypatch, capsys):
    monkeypatch.chdir(root)
    for part in (root / "docs/inertial.md").read_text().split("```python\n")[1:]:
        exec(part.split("```")[0], {})
    assert "yaw" in capsys.readouterr().out


@pytest.mark.parametrize("interval, sd", [(1, 0.1), (3, 0.03), (3, 0.3)])
def test_noise_that_the_motion_hides_from_the_fixes_alone_is_found(interval, sd):
    motion = tf.Inertial(force_bias_sd=0.05, rate_bias_sd=2e-3, lever_arm_sd=0.2,
                         clock_offset_sd=0.02, force_bias_drift=1e-4, rate_bias_drift=1e-5)
    car = tf.TimedModel(motion, [tf.Sensor(list("xyz"), sd)],
                        tf.Prior([0, 10, 0, 0, 0, 0, 1, 0, 0, 0], 1e-6 * np.eye(10)))
    legs = [tf.Leg(15, 0, 0.5), tf.Leg(15, 0.1), tf.Leg(15, 0, -0.5), tf.Leg(15, -0.1)] * interval
    run = tf.simulate(tf.Scenario(car, 61, interval, legs=legs, imu_rate=20), seed=1)
    result, _ = smoothed(
        pd.DataFrame(run.measurements, columns=list("xyz")).assign(time=run.times),
        pd.DataFrame(run.imu.readings, columns=READINGS).assign(time=run.imu.times))
    errors = result[["x", "y"]].to_numpy() - run.truth[:, [0, 2]]
    assert result.attrs["imu"]["used"] and np.sqrt(np.mean(errors ** 2)) < 0.9 * sd
    assert 0.6 < np.sqrt(np.mean((errors / result[["x_sd", "y_sd"]].to_numpy()) ** 2)) < 1.5
