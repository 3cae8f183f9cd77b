"""The WGS84 ellipsoid from its definition, as an answer that does not rest on the library."""
import numpy as np

AXIS = 6378137.0
SQUARED_ECCENTRICITY = 1 - (1 - 1 / 298.257223563) ** 2


def radii(latitude):
    """Towards east and north."""
    shrunk = 1 - SQUARED_ECCENTRICITY * np.sin(np.radians(latitude)) ** 2
    return AXIS / np.sqrt(shrunk), AXIS * (1 - SQUARED_ECCENTRICITY) / shrunk ** 1.5


def axes(latitude, longitude):
    """East, north and up, one to a row."""
    a, b = np.radians([latitude, longitude])
    up = np.array([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])
    east = np.array([-np.sin(b), np.cos(b), 0])
    return np.array([east, np.cross(up, east), up])


def in_space(latitude, longitude, height=0.0):
    across = radii(latitude)[0]
    lengths = np.array([across, across, across * (1 - SQUARED_ECCENTRICITY)]) + height
    return lengths * axes(latitude, longitude)[2]


def geodetic(point):
    ground = np.hypot(point[0], point[1])
    latitude = np.arctan2(point[2], ground)
    for _ in range(8):
        lift = SQUARED_ECCENTRICITY * radii(np.degrees(latitude))[0] * np.sin(latitude)
        latitude = np.arctan2(point[2] + lift, ground)
    place = np.degrees([latitude, np.arctan2(point[1], point[0])])
    return np.array([*place, (point - in_space(*place)) @ axes(*place)[2]])


def metres(origin, place):
    """East, north and up."""
    return axes(*origin[:2]) @ (in_space(*place) - in_space(*origin))


def fly(place, velocity, times, longest_step=40):
    """Level and straight, by Runge and Kutta. Returns the places, and velocities east and north."""
    def rate(state):
        latitude, longitude, height = geodetic(state[:3])
        own = axes(latitude, longitude)
        fall = ((own[:2] @ state[3:]) ** 2 / (np.array(radii(latitude)) + height)).sum()
        return np.r_[state[3:], -fall * own[2]]

    state = np.r_[in_space(*place), np.array(velocity) @ axes(*place[:2])[:2]]
    places, velocities = [], []
    for dt in np.diff(times, prepend=times[0]):
        parts = int(np.ceil(dt / longest_step))
        for _ in range(parts):
            h = dt / parts
            a = rate(state)
            b = rate(state + h / 2 * a)
            c = rate(state + h / 2 * b)
            state = state + h / 6 * (a + 2 * b + 2 * c + rate(state + h * c))
        places.append(geodetic(state[:3]))
        velocities.append(axes(*places[-1][:2])[:2] @ state[3:])
    return np.array(places), np.array(velocities)


def seen(sensor, place, velocity=(0, 0), sensor_velocity=(0, 0, 0)):
    """Range, azimuth, elevation and range rate."""
    line = metres(sensor, place)
    own = axes(*sensor[:2]) @ (np.array(velocity) @ axes(*place[:2])[:2]) - sensor_velocity
    length = np.linalg.norm(line)
    return np.array([length, np.arctan2(line[0], line[1]), np.arcsin(line[2] / length),
                     line @ own / length])
