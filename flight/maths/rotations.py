"""Unit quaternions, scalar last. An attitude turns body vectors into the reference frame."""

from math import atan2, cos, hypot, pi, remainder, sin, tau

from flight.maths.vectors import ZERO, Mat3, Vec3

Quat = tuple[float, float, float, float]

IDENTITY: Quat = (0.0, 0.0, 0.0, 1.0)


def multiply(a: Quat, b: Quat) -> Quat:
    """The rotation `a`, followed by `b` about the axes that `a` leaves."""
    ax, ay, az, aw = a
    bx, by, bz, bw = b
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    )


def conjugate(q: Quat) -> Quat:
    return -q[0], -q[1], -q[2], q[3]


def normalize(q: Quat) -> Quat:
    x, y, z, w = q
    length = hypot(x, y, z, w)
    return x / length, y / length, z / length, w / length


def rotate(q: Quat, v: Vec3) -> Vec3:
    """The body vector `v`, in the reference frame."""
    x, y, z, w = q
    vx, vy, vz = v
    tx, ty, tz = 2.0 * (y * vz - z * vy), 2.0 * (z * vx - x * vz), 2.0 * (x * vy - y * vx)
    return (
        vx + w * tx + y * tz - z * ty,
        vy + w * ty + z * tx - x * tz,
        vz + w * tz + x * ty - y * tx,
    )


def unrotate(q: Quat, v: Vec3) -> Vec3:
    """The reference vector `v`, in the body frame."""
    return rotate(conjugate(q), v)


def from_rotation_vector(v: Vec3) -> Quat:
    x, y, z = v
    angle = hypot(x, y, z)
    if angle == 0.0:
        return IDENTITY
    factor = sin(0.5 * angle) / angle
    return x * factor, y * factor, z * factor, cos(0.5 * angle)


def to_rotation_vector(q: Quat) -> Vec3:
    """Axis times angle, the short way round."""
    x, y, z, w = q
    sine = hypot(x, y, z)
    if sine == 0.0:
        return ZERO
    factor = 2.0 * atan2(sine, abs(w)) / (sine if w >= 0.0 else -sine)
    return x * factor, y * factor, z * factor


def turn(q: Quat, rotation_body: Vec3) -> Quat:
    """The attitude `q` after turning by a rotation vector given in the body frame."""
    x, y, z, w = multiply(q, from_rotation_vector(rotation_body))
    length = hypot(x, y, z, w)
    return x / length, y / length, z / length, w / length


def from_euler(yaw: float, pitch: float, roll: float) -> Quat:
    """From 3-2-1 angles."""
    cy, sy = cos(0.5 * yaw), sin(0.5 * yaw)
    cp, sp = cos(0.5 * pitch), sin(0.5 * pitch)
    cr, sr = cos(0.5 * roll), sin(0.5 * roll)
    return (
        cy * cp * sr - sy * sp * cr,
        cy * sp * cr + sy * cp * sr,
        sy * cp * cr - cy * sp * sr,
        cy * cp * cr + sy * sp * sr,
    )


def from_euler_313(phi: float, theta: float, psi: float) -> Quat:
    """From turns about z, the new x, and the new z."""
    return multiply(from_euler(phi, 0.0, theta), from_euler(psi, 0.0, 0.0))


def to_euler(q: Quat) -> Vec3:
    """Yaw, pitch and roll (3-2-1). At 90° of pitch the two that coincide are given as yaw."""
    x, y, z, w = q
    # Half-angle sums stay accurate at the poles, where the usual arcsine does not.
    up, down = hypot(w + y, z - x), hypot(w - y, z + x)
    half_difference, half_sum = atan2(z - x, w + y), atan2(z + x, w - y)
    if down < 1e-9:
        half_sum = half_difference
    elif up < 1e-9:
        half_difference = half_sum
    return (
        remainder(half_sum + half_difference, tau),
        2.0 * atan2(up, down) - 0.5 * pi,
        remainder(half_sum - half_difference, tau),
    )


def to_matrix(q: Quat) -> Mat3:
    x, y, z, w = q
    return (
        (1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y - z * w), 2.0 * (x * z + y * w)),
        (2.0 * (x * y + z * w), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z - x * w)),
        (2.0 * (x * z - y * w), 2.0 * (y * z + x * w), 1.0 - 2.0 * (x * x + y * y)),
    )


def from_axes(x_axis: Vec3, y_axis: Vec3, z_axis: Vec3) -> Quat:
    """The attitude whose body axes lie along these orthonormal reference vectors."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = x_axis, y_axis, z_axis
    # Each row is the quaternion times one of its components: the largest is the accurate one.
    rows = (
        (1.0 + xx - yy - zz, xy + yx, xz + zx, yz - zy),
        (xy + yx, 1.0 - xx + yy - zz, yz + zy, zx - xz),
        (xz + zx, yz + zy, 1.0 - xx - yy + zz, xy - yx),
        (yz - zy, zx - xz, xy - yx, 1.0 + xx + yy + zz),
    )
    return normalize(rows[max(range(4), key=lambda i: rows[i][i])])


def rotation_between(attitude: Quat, target: Quat) -> Vec3:
    """The shortest rotation from `attitude` to `target`, as a rotation vector in the body."""
    return to_rotation_vector(multiply(conjugate(attitude), target))


def euler_difference(attitude: Quat, target: Quat) -> Vec3:
    """Target minus attitude in roll, pitch and yaw, each the short way round."""
    yaw, pitch, roll = to_euler(attitude)
    to_yaw, to_pitch, to_roll = to_euler(target)
    return remainder(to_roll - roll, tau), to_pitch - pitch, remainder(to_yaw - yaw, tau)


def pointing_error(attitude: Quat, target: Quat, mask: Vec3) -> Vec3:
    """The turn still to make about the axes that `mask` marks with 1.

    With an axis left floating, its angle must not count, so the angles are compared one by one.
    """
    if mask == (0.0, 0.0, 1.0):  # SIMSAT's own case, at a third of the cost
        # The angle between the two roll axes, seen from above.
        x, y, z, w = attitude
        east, north = 0.5 - y * y - z * z, w * z + x * y
        x, y, z, w = target
        to_east, to_north = 0.5 - y * y - z * z, w * z + x * y
        return 0.0, 0.0, atan2(east * to_north - north * to_east, east * to_east + north * to_north)
    if mask == (1.0, 1.0, 1.0):
        return rotation_between(attitude, target)
    roll, pitch, yaw = euler_difference(attitude, target)
    return roll * mask[0], pitch * mask[1], yaw * mask[2]
