"""What an IMU reads on a path that is given in closed form, by Newton's laws in axes that are fixed
to the ground. Nothing here rests on the library."""
import geodesy
import numpy as np
import pandas as pd

READINGS = ["ax", "ay", "az", "gx", "gy", "gz"]
SPIN = np.array([0, 0, 7.292115e-5])


def rotations(angles):
    """Of roll, pitch and yaw in the last dimension."""
    def about(axis, angle):
        i, j = (axis + 1) % 3, (axis + 2) % 3
        turn = np.zeros((*angle.shape, 3, 3))
        turn[..., axis, axis] = 1
        turn[..., i, i] = turn[..., j, j] = np.cos(angle)
        turn[..., j, i], turn[..., i, j] = np.sin(angle), -np.sin(angle)
        return turn
    roll, pitch, yaw = np.moveaxis(np.asarray(angles, float), -1, 0)
    return about(2, yaw) @ about(1, pitch) @ about(0, roll)


def small_turns(turns):
    """The vectors about which rotations of less than a right angle turn."""
    sines = (turns - np.swapaxes(turns, -1, -2))[..., [2, 0, 1], [1, 2, 0]] / 2
    return sines / np.sinc(np.arcsin(np.linalg.norm(sines, axis=-1, keepdims=True)) / np.pi)


def weaving(t):
    return np.c_[4 * t + 15 * np.sin(t / 4), 25 * np.sin(t / 5 + 1), 2 * np.sin(t / 3)]


def swaying(t):
    return np.c_[0.3 * np.sin(t / 1.3), 0.2 * np.sin(t / 1.7), 2.5 + 1.2 * np.sin(t / 4)]


def gravity(latitude, height):
    """Somigliana's, along east, north and up, with the usual terms for height."""
    square = np.sin(np.radians(latitude)) ** 2
    level = 9.7803253359 * (1 + 0.00193185265241 * square) / np.sqrt(
        1 - geodesy.SQUARED_ECCENTRICITY * square)
    return np.array([0, -8.08e-9 * height * np.sin(np.radians(2 * latitude)),
                     -level + (3.0877e-6 - 4.4e-9 * square) * height - 7.2e-13 * height ** 2])


class Flight:
    """With an `origin`, the path is along east, north and up of that place on the Earth."""

    def __init__(self, path=weaving, angles=swaying, mounting=(0, 0, 0), arm=(0, 0, 0),
                 origin=None):
        self.path, self.angles, self.origin = path, angles, origin
        self.mounting, self.arm = rotations(mounting), np.array(arm, float)

    def turn(self, t):
        return rotations(self.angles(t)) @ self.mounting

    def antenna(self, t):
        return self.path(t) + self.turn(t) @ self.arm

    def places(self, points):
        ground = geodesy.in_space(*self.origin) + points @ geodesy.axes(*self.origin[:2])
        return np.array([geodesy.geodetic(point) for point in ground])

    def to_local(self, points):
        own = geodesy.axes(*self.origin[:2])
        return np.array([geodesy.axes(*place[:2]) @ own.T for place in self.places(points)])

    def truth(self, t):
        """The antenna's position and velocity, and the attitude."""
        h = 1e-4
        points, velocity = self.antenna(t), (self.antenna(t + h) - self.antenna(t - h)) / (2 * h)
        if self.origin is None:
            return points, velocity, self.turn(t)
        local = self.to_local(points)
        return self.places(points), np.einsum("kij,kj->ki", local, velocity), local @ self.turn(t)

    def readings(self, t):
        h = 1e-2
        before, now, after = self.path(t - h), self.path(t), self.path(t + h)
        force, spin = (before - 2 * now + after) / h ** 2, np.zeros(3)
        if self.origin is None:
            force[:, 2] += 9.80665
        else:
            spin = geodesy.axes(*self.origin[:2]) @ SPIN
            pull = [gravity(latitude, height) for latitude, _, height in self.places(now)]
            force += np.cross(spin, after - before) / h
            force -= np.einsum("kij,ki->kj", self.to_local(now), pull)
        h = 1e-4
        rate = small_turns(np.swapaxes(self.turn(t - h), 1, 2) @ self.turn(t + h)) / (2 * h)
        return np.c_[np.einsum("kij,ki->kj", self.turn(t), force), rate + spin @ self.turn(t)]

    def logs(self, seconds=90, rate=50, fix_rate=2, sd=0.03, late=0.0, seed=1):
        """The fixes and the IMU's rows, with the errors of a cheap one."""
        random = np.random.default_rng(seed)
        t = np.arange(-rate, (seconds + 1) * rate) / rate
        noise = np.repeat([5e-3, 4e-4], 3) * rate ** 0.5 * random.normal(size=(len(t), 6))
        imu = pd.DataFrame(self.readings(t) + noise + [0.1, -0.05, 0.15, 0.004, -0.01, 0.007],
                           columns=READINGS)
        imu.insert(0, "time", t + late)
        t = np.arange(round(seconds * fix_rate) + 1) / fix_rate
        points = self.antenna(t) + random.normal(0, sd, (len(t), 3))
        fixes = (pd.DataFrame(points, columns=["x", "y", "z"]) if self.origin is None else
                 pd.DataFrame(self.places(points), columns=["lat", "lon", "alt"]))
        fixes.insert(0, "time", t)
        return fixes, imu
