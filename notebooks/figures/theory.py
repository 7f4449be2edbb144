"""The figures of notebook 01, the reduction theory."""

from collections.abc import Mapping, Sequence
from itertools import combinations, product
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.linalg import norm
from scipy.linalg import orth

from angcore.paper import show
from angcore.plots import NEUTRAL, STABLE, UNSTABLE

from .averages import Array, running_mean

FIBER_COLOURS = [UNSTABLE, "black", STABLE]
PLANE_COLOURS = {"generic": show.GREEN, "special": show.PURPLE}
# The direction towards the viewer, from which none of the planes is seen edge-on
CAMERA = np.array([0.51, -0.70, 0.50])
CORNERS = np.array([*product([-1.0, 1.0], repeat=3)])
EDGES = [(p, q) for p, q in combinations(CORNERS, 2) if np.sum(p != q) == 1]
WALL_SHADES = ["0.97", "0.92", "0.87"]  # of the two far walls and the floor
LABEL_DISTANCES = [0.85, 0.5, 0.95]  # from a dot on each face, to clear the edges
CONTAINED = 1e-8  # a line at a smaller angle to a plane lies in it
# The layers of a scene, from back to front
WALLS, BEHIND, PLANES, IN_FRONT = range(4)


def _in_order(points: Array, plane: Array) -> Array:
    """Sort the corners of a convex polygon in a plane by their polar angle."""
    x, y = (points @ orth(plane)).T
    return points[np.argsort(np.arctan2(y, x))]


def _normal(plane: Array) -> Array:
    """Return the unit normal of a plane that points to the viewer's side."""
    normal = np.cross(*orth(plane).T)
    return normal * np.sign(normal @ CAMERA)


def _section(plane: Array) -> Array:
    """Return the corners of the polygon in which a plane cuts the cube."""
    normal = _normal(plane)
    points = []
    for p, q in EDGES:
        if (normal @ p >= 0) != (normal @ q >= 0):
            points.append(p + (q - p) * (normal @ p) / (normal @ (p - q)))
    return _in_order(np.array(points), plane)


class Scene:
    """A panel that shows lines and planes inside a cube, in parallel projection."""

    def __init__(self, ax: Axes) -> None:
        self.ax = ax
        right = np.cross([0, 0, 1], CAMERA)
        up = np.cross(CAMERA, right)
        self.page = np.array([right / norm(right), up / norm(up)])  # the projection
        ax.set(aspect=1, xlim=(-1.85, 1.85), ylim=(-1.7, 2.15))
        ax.set_axis_off()
        for i, shade in enumerate(WALL_SHADES):
            wall = CORNERS[CORNERS[:, i] * CAMERA[i] < 0]
            wall = _in_order(wall, np.delete(np.eye(3), i, axis=1))
            ax.fill(*self.page @ wall.T, color=shade, lw=0, zorder=WALLS)
        for edge in EDGES:
            is_near = any(np.sum(edge, axis=0) * CAMERA > 0)
            layer = IN_FRONT if is_near else WALLS
            self.segment(
                *edge, color="0.55" if is_near else "0.8", lw=0.6, zorder=layer
            )

    def segment(self, start: Array, end: Array, **style: Any) -> None:
        """Draw a segment between two points in space."""
        self.ax.plot(*self.page @ np.transpose([start, end]), **style)

    def plane(self, plane: Array, colour: str, label: str | None = None) -> None:
        """Draw the part of a plane that lies in the cube."""
        rim = self.page @ _section(plane).T
        self.ax.fill(*rim, fc=(colour, 0.4), ec=colour, label=label, zorder=PLANES)

    def outline(self, plane: Array, label: str | None = None) -> None:
        """Draw only the rim of that part, with dashes."""
        rim = self.page @ _section(plane).T
        self.ax.fill(*rim, fc="none", ec="0.2", ls="--", label=label, zorder=PLANES)

    def line(self, direction: Array, colour: str, name: str, plane: Array) -> None:
        """Draw and name a line: thick if it lies in the plane, and otherwise thin.

        A dot marks where it leaves the cube. Behind the plane the line is dotted.
        """
        end = np.ravel(direction) / abs(direction).max()
        axis = abs(end).argmax()
        end *= np.sign(end[axis] * CAMERA[axis])  # on a face that the viewer sees
        height = _normal(plane) @ end
        is_contained = abs(height) < CONTAINED
        for sign in (1, -1):
            is_hidden = sign * height < -CONTAINED
            self.segment(
                np.zeros(3),
                sign * end,
                color=colour,
                lw=3.2 if is_contained else 1.2,
                ls=":" if is_hidden else "-",
                zorder=BEHIND if is_hidden else IN_FRONT,
            )
        dot = self.page @ end
        fill = colour if is_contained else "white"
        self.ax.plot(*dot, "o", ms=7, color=colour, mfc=fill, zorder=IN_FRONT)
        x, y = dot + LABEL_DISTANCES[axis] * dot / norm(dot)
        self.ax.text(x, y, name, color=colour, ha="center", va="center")

    def among_fibers(self, plane: Array, colour: str) -> None:
        """Draw a plane, with the three fibers as the coordinate axes."""
        self.plane(plane, colour)
        for i, fiber in enumerate(np.eye(3)):
            self.line(fiber, FIBER_COLOURS[i], f"$W^{i + 1}$", plane)

    def name_row(self, name: str) -> None:
        """Write the name of a plane to the left of the panel."""
        style: dict[str, Any] = {"color": PLANE_COLOURS[name], "weight": "bold"}
        self.ax.text(-2.1, 0, f"{name} plane", va="center", rotation=90, **style)


def _scenes(rows: int, columns: int, height: float) -> tuple[Figure, list[list[Scene]]]:
    """Return a figure with a grid of empty scenes."""
    figure, axes = plt.subplots(rows, columns, figsize=(6.6, height), squeeze=False)
    return figure, [[Scene(ax) for ax in row] for row in axes]


def trace_spaces(
    times: Sequence[int],
    images: Mapping[str, Array],
    traces: Mapping[str, Array],
    distances: Mapping[str, Array],
) -> Figure:
    """Draw the images of the generic and the special plane, and their trace spaces."""
    figure, scenes = _scenes(2, len(times), height=5.1)
    for row, (name, colour) in zip(scenes, PLANE_COLOURS.items(), strict=True):
        for i, scene in enumerate(row):
            scene.among_fibers(images[name][i], colour)
            scene.outline(traces[name])
            scene.ax.set_title(f"$n = {times[i]}$: {distances[name][i]:.2f} rad")
        row[0].name_row(name)
    return figure


def reduction(
    distances: Mapping[str, Array],
    angles: Mapping[str, Array],
    trace_angles: Mapping[str, Array],
    q0: float,
) -> Figure:
    """Draw the distance of each plane from its trace space, and the running means."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(6.6, 3.7))
    for name, colour in PLANE_COLOURS.items():
        left.semilogy(distances[name][:50], ".", color=colour)
        lengths = np.arange(1, len(angles[name]) + 1)
        means = running_mean(angles[name])
        right.semilogx(lengths, means, color=colour, lw=2, label=f"{name} plane")
        means = running_mean(trace_angles[name])
        right.semilogx(lengths, means, color=colour, ls="--", label="its trace space")
    left.semilogy(3 * q0 ** np.arange(50), color=NEUTRAL)
    left.text(28, 30 * q0**28, "$3 q_0^n$", color=NEUTRAL)
    left.set(xlabel="time $n$", ylabel="angle to the trace space (rad)")
    right.set(xlabel="steps averaged, $n$", ylabel=r"mean angle $\mu_n$ (rad)")
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def spectrum(intervals: Array, factors: Array) -> Figure:
    """Draw the spectral intervals and the gaps between them."""
    figure, ax = plt.subplots(figsize=(6.6, 1.7))
    first, last = factors.min() - 0.2, 1.2 * factors.max()
    gaps = np.reshape([last, *intervals[:, ::-1].flat, first], (-1, 2))
    for i, ends in enumerate(gaps, 1):
        ax.fill_between(ends, -0.1, 0.1, color="0.8", lw=0)
        ax.text(ends.mean(), 0.25, f"$R_{i}$", ha="center", color=NEUTRAL)
    for i, (ends, colour) in enumerate(zip(intervals, FIBER_COLOURS, strict=False), 1):
        ax.fill_between(ends, -0.35, 0.35, color=colour)
        name = rf"$[\sigma_{i}^-, \sigma_{i}^+]$"
        ax.text(ends.mean(), 0.6, name, ha="center", color=colour)
    ax.set(xlim=(first, last), ylim=(-0.6, 1.2), xticks=factors, yticks=[])
    ax.set_xlabel(r"growth factor per step, $\gamma$")
    ax.spines["left"].set_visible(False)
    return figure


def bundles(fibers: Array) -> Figure:
    """Draw the columns of `fibers` as intersections of slow and fast spaces."""
    slow_plane, fast_plane = fibers[:, 1:], fibers[:, :2]
    figure, (scenes,) = _scenes(1, 3, height=3.2)
    scenes[0].plane(slow_plane, STABLE, label="slow space")
    scenes[1].plane(fast_plane, UNSTABLE, label="fast space")
    scenes[2].plane(slow_plane, STABLE)
    scenes[2].plane(fast_plane, UNSTABLE)
    titles = ["the gap $R_2$", "the gap $R_3$", "the two planes"]
    planes = [slow_plane, fast_plane, fast_plane]
    for scene, i, title, plane in zip(scenes, [0, 2, 1], titles, planes, strict=True):
        scene.line(fibers[:, i], FIBER_COLOURS[i], f"$W^{i + 1}$", plane)
        scene.ax.set_title(title)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def one_step(
    times: Sequence[int], images: Array, reduced: Array, slow: Array, distances: Array
) -> Figure:
    """Draw a plane, its reduction and its slow line, with the fibers as axes."""
    figure, (scenes,) = _scenes(1, len(times), height=3.2)
    for i, scene in enumerate(scenes):
        scene.plane(images[i], show.GREEN, label="$V$")
        scene.outline(reduced[i], label=r"$V' = P^u V \oplus QV$")
        scene.line(np.eye(3)[0], UNSTABLE, "$P^u V$", images[i])
        scene.line(slow[i], STABLE, "$QV$", images[i])
        scene.ax.set_title(f"$n = {times[i]}$: {distances[i]:.2f} rad")
    legend = scenes[0].ax.get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=2)
    return figure


def estimate(curves: Mapping[str, tuple[Array, Array]]) -> Figure:
    """Draw the measured angles and their bounds, in one panel for each case."""
    figure, axes = plt.subplots(1, len(curves), figsize=(6.6, 3.2), sharey=True)
    for ax, (name, (measured, bound)) in zip(axes, curves.items(), strict=True):
        ax.semilogy(measured, ".", label="measured")
        ax.semilogy(bound, color=NEUTRAL, label="bound")
        ax.set(title=name, xlabel="steps $n$")
    axes[0].set_ylabel("angle (rad)")
    axes[0].legend(loc="lower left", handlelength=1)
    return figure


def recursion(stages: Mapping[str, Array]) -> Figure:
    """Draw the three stages for both planes, in the coordinates of the fibers."""
    figure, scenes = _scenes(2, 3, height=5.1)
    titles = ["$V_1 = V$", "$V_2$", r"$V_3 = \mathcal{T}(V)$"]
    for row, (name, colour) in zip(scenes, PLANE_COLOURS.items(), strict=True):
        for scene, stage, title in zip(row, stages[name], titles, strict=True):
            scene.among_fibers(stage, colour)
            scene.ax.set_title(title)
        row[0].name_row(name)
    return figure


def eight_values(
    angles1: Array, angles2: Sequence[Array], exact1: Array, exact2: Array
) -> Figure:
    """Draw the running means in examples 1 and 2, between their exact inner values.

    `angles1` holds the angles per step of one line, and `angles2` those of five lines.
    """
    phi0, lower, upper, phi1 = exact1
    lengths = np.arange(1, len(angles1) + 1)
    figure, (left, right) = plt.subplots(1, 2, figsize=(6.6, 3.3))
    left.semilogx(lengths, running_mean(angles1), lw=2)
    left.set_ylim(phi0, phi1)
    left.set(title="example 1: any line", ylabel=r"mean angle $\mu_n$ (rad)")
    ticks = [r"$\varphi_0$", f"{lower:.2g}", f"{upper:.2g}", r"$\varphi_1$"]
    left.set_yticks(exact1, ticks)

    for angles in angles2:
        right.semilogx(lengths, running_mean(angles), lw=2)
    right.set(title="example 2: five lines", ylim=(0, 0.8))
    right.set_yticks(exact2[:3], ["0", r"$\pi/10$", r"$\pi/6$"])
    for ax, exact in [(left, exact1), (right, exact2)]:
        ax.hlines(exact[1:3], 8, len(lengths), color=NEUTRAL, ls=":")
        ax.set(xlabel="steps averaged, $n$", xlim=(8, len(lengths)))
    return figure


def crossing(crossings: Sequence[tuple[int, Array, Array]]) -> Figure:
    """Draw lines that cross from W3 to W2, each seen from its crossing time.

    Each has its crossing time, its components, and its angles to the nearer bundle.
    """
    figure, (left, right) = plt.subplots(
        1, 2, figsize=(6.6, 3.6), width_ratios=[1, 1.15]
    )
    for k_star, components, distance in crossings:
        scaled = components / components[k_star, 2]
        left.plot(scaled[:, 2], scaled[:, 1], ".-", label=rf"$k_\ast = {k_star}$")
        right.semilogy(np.arange(len(distance)) - k_star, distance, ".-")
    left.axline((0, 0), slope=1, color=NEUTRAL, lw=0.8)
    left.set(xlim=(0, 4), ylim=(0, 4), xlabel="slow component", ylabel="fast component")
    right.set(xlim=(-25, 25), ylim=(1e-6, 2))
    right.set(xlabel=r"$n - k_\ast$", ylabel="angle to the bundle (rad)")
    figure.legend(loc="outside upper center", ncols=3)
    return figure
