"""The figures of notebook 00, the introduction."""

import io
from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Wedge
from PIL import Image

from angcore import plots
from angcore.paper import show

from .averages import Array, running_mean

COLOURS = {"unstable": plots.UNSTABLE, "stable": plots.STABLE}
FRAMES = 60  # of the animation: enough for the two running means to separate
FRAME_TIME = 450  # milliseconds, in which the eye can follow one step
LAST_FRAME_TIME = 3000  # a pause before the animation repeats
PALETTE_SIZE = 32  # few colours keep the animation small enough to store
FLOOR = 1e-16  # a smaller angle is round-off, and is drawn at this height


def definition(lines: Array, turns: Array) -> Figure:
    """Draw a line at its first six times, and its angle per step."""
    figure, (left, right) = plt.subplots(
        1, 2, figsize=(6.6, 3.1), width_ratios=[1, 1.4]
    )
    for n, line in enumerate(lines[:6]):
        show.span(left, line, to_hex(plt.colormaps["viridis"](n / 6)))
        left.annotate(f"$V_{n}$", 1.17 * line[:, 0], ha="center", va="center")
    left.set(aspect=1, xlim=(-1.3, 1.3), ylim=(-1.3, 1.3))
    left.set_axis_off()
    right.plot(turns, ".", label=r"$\angle(V_n, V_{n+1})$")
    right.plot(running_mean(turns), lw=2, label="running mean")
    right.set(xlabel="step $n$", ylabel="angle (rad)", ylim=(0, 1.7))
    right.legend(loc="upper right", borderaxespad=0)
    return figure


def tangents(
    orbit: Array, lines: Mapping[str, Array], angles: Mapping[str, Array]
) -> bytes:
    """Animate the unstable and the stable line along an orbit, as a PNG file.

    The orbit, the lines and their angles per step all begin at the same time.
    """
    stage = Figure(figsize=(6.4, 4.9), dpi=show.DPI)
    canvas = FigureCanvasAgg(stage)
    panels = _still_parts(stage, orbit, angles)
    canvas.draw()
    background = canvas.copy_from_bbox(stage.bbox)

    pictures = []
    for n in range(1, min(FRAMES, len(angles["stable"])) + 1):
        canvas.restore_region(background)
        for name, colour in COLOURS.items():
            pair = lines[name][n - 1 : n + 1, :, 0]
            parts = _one_step(panels[name], orbit[n], pair, colour)
            means = running_mean(angles[name][:n])
            parts += panels["means"].plot(range(1, n + 1), means, color=colour, lw=2)
            for part in parts:
                stage.draw_artist(part)
                part.remove()
        pictures.append(Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
    return _animated_png(pictures)


def _still_parts(
    stage: Figure, orbit: Array, angles: Mapping[str, Array]
) -> dict[str, Axes]:
    """Draw what all frames share: the attractor, and the two long-run means."""
    layout: Any = [[*COLOURS], ["means", "means"]]
    panels = stage.subplot_mosaic(layout, height_ratios=[1, 1])
    means = panels["means"]
    for name, colour in COLOURS.items():
        ax = panels[name]
        ax.plot(*orbit.T, ",", color="0.45")
        ax.set(xlim=(-1.9, 1.9), ylim=(-1.1, 1.1), aspect=1, xticks=[], yticks=[])
        ax.set_title(f"the {name} line", color=colour, size=13)
        ax.spines[:].set(visible=True, color="0.8")
        mean = float(angles[name].mean())
        means.axhline(mean, color=colour, ls=":", lw=1)
        means.text(FRAMES + 1, mean, f"{mean:.2f}", color=colour, va="center", size=13)
    means.set(xlim=(0, FRAMES), ylim=(0, 1.3), ylabel="mean angle (rad)")
    means.set_xlabel(f"steps so far (dotted: the mean over {len(angles['stable'])})")
    return panels


def _one_step(ax: Axes, x: Array, pair: Array, colour: str) -> list[Artist]:
    """Draw two successive directions through the point x, and the angle between."""
    old, new = pair
    new = new * np.sign(old @ new)
    heading = np.degrees(np.arctan2(old[1], old[0]))
    turn = np.degrees(np.arcsin(old[0] * new[1] - old[1] * new[0]))
    start, end = sorted([heading, heading + turn])
    return [
        ax.add_patch(Wedge(tuple(x), 0.55, start, end, color=colour, alpha=0.3)),
        *ax.plot(*(x + 0.6 * np.outer([-1, 1], old)).T, "--", color=colour, lw=1),
        *ax.plot(*(x + 0.6 * np.outer([-1, 1], new)).T, color=colour, lw=2.5),
        *ax.plot(*x, "ko", ms=4),
    ]


def _animated_png(pictures: list[Image.Image]) -> bytes:
    """Join the pictures. A viewer that cannot play them shows the last one."""
    palette = pictures[-1].quantize(PALETTE_SIZE, Image.Quantize.MAXCOVERAGE)
    film = [p.quantize(palette=palette, dither=Image.Dither.NONE) for p in pictures]
    still = film[-1].copy()
    png = io.BytesIO()
    still.save(
        png,
        "PNG",
        save_all=True,
        append_images=film,
        optimize=True,
        duration=[FRAME_TIME] * (len(film) - 1) + [LAST_FRAME_TIME],
        default_image=True,
    )
    return png.getvalue()


def forward_iteration(
    lines: Mapping[str, Array],
    angles: Mapping[str, Array],
    error: Array,
    gain: float,
    delay: float,
) -> Figure:
    """Draw how an iterated line leaves the stable line for the unstable one.

    `error` is its angle to the stable line, which grows by the factor `gain` per step
    for `delay` steps.
    """
    shown = round(2 * delay)
    layout: Any = [["direction", "direction"], ["error", "mean"]]
    figure, panels = plt.subplot_mosaic(layout, figsize=(6.6, 5.6))
    top, left, right = panels.values()
    styles: dict[str, dict[str, Any]] = {
        "stable line": {"color": plots.STABLE, "lw": 2},
        "unstable line": {"color": plots.UNSTABLE, "lw": 2},
        "forward iteration": {"color": "black", "ls": "", "marker": "."},
    }
    for name, style in styles.items():
        x, y = lines[name][:shown, :, 0].T
        direction = (np.arctan2(y, x) + 0.5) % np.pi - 0.5  # no jump at the horizontal
        top.plot(direction, label=name, **style)
        means = running_mean(angles[name])
        right.semilogx(np.arange(1, len(means) + 1), means, ms=3, **style)
    top.set(xlabel="step $n$", ylabel="direction (rad)")
    top.set_yticks([0, np.pi / 2], ["0", r"$\pi/2$"])
    right.set(xlabel="steps averaged", ylabel="mean angle (rad)", ylim=(0, None))
    if delay < len(error):
        law = rf"$10^{{-16}} \cdot {gain:.3g}^n$"
        left.semilogy([0, delay], [FLOOR, 1], color="0.6")
        left.text(0.65 * delay, 1e-10, law, color="0.35")
    left.semilogy(np.maximum(error[:shown], FLOOR), "k.")
    left.set(xlabel="step $n$", ylabel="error (rad)", yticks=[FLOOR, 1e-8, 1])
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def middle_line(forward: Array, backward: Array) -> Figure:
    """Draw how far two iterated lines are from the exact lines that they visit.

    Row i of each array holds the angles to the i-th exact line, in the order of time.
    """
    shown = 120  # steps: enough to leave one line and reach another, at the ratio 2
    figure, axes = plt.subplots(1, 2, figsize=(6.6, 3.0), sharey=True)
    colours = [plots.UNSTABLE, "black", plots.STABLE]
    runs = {"forward": (forward, 0), "backward": (backward[:, ::-1], 2)}
    for ax, (name, (angles, end)) in zip(axes, runs.items(), strict=True):
        for i, place in [(1, 0.18), (end, 0.58)]:
            ax.semilogy(np.maximum(angles[i, :shown], FLOOR), color=colours[i], lw=1.8)
            ax.text(place * shown, 1e-14, f"to $W^{i + 1}$", color=colours[i])
        ax.set(title=f"{name} iteration", xlabel="steps", yticks=[FLOOR, 1e-8, 1])
    axes[0].set_ylabel("angle (rad)")
    return figure


def least_squares(v: Array, u: Array) -> Figure:
    """Draw the unstable and the stable component of both solutions near the impulse.

    Time 0 is the middle of each array.
    """
    buffer = len(v) // 2
    reach = min(7, buffer)  # by then the bars are hardly visible
    times = np.arange(-reach, reach + 1)
    figure, axes = plt.subplots(2, figsize=(6.6, 4.8), sharex=True)
    titles = [
        r"first problem: $v_n$, $\gamma = 1/4$",
        r"second problem: $u_n$, $\gamma = 1$",
    ]
    for ax, x, title in zip(axes, [v, u], titles, strict=True):
        unstable, stable = abs(x[buffer + times]).T
        ax.bar(times - 0.18, unstable, 0.36, color=plots.UNSTABLE, label="unstable")
        ax.bar(times + 0.18, stable, 0.36, color=plots.STABLE, label="stable")
        ax.axvline(-0.5, color="0.4", ls="--", lw=1)
        ax.set(title=title, ylabel="component")
    axes[0].legend()
    axes[1].set_xlabel("time $n$")
    height = 0.9 * stable[reach]
    arrow = {"arrowprops": {"arrowstyle": "->"}, "va": "center"}
    axes[1].annotate("$u_0$ is in the stable line", (0.4, height), (2, height), **arrow)
    return figure
