"""Draws the two pictures of docs/tutorial.md. Run it from the project's root, with riem and matplotlib installed."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import riem
from riem.manifolds import Sphere

CITIES = {"Lisbon": (38.7, -9.1), "Nairobi": (-1.3, 36.8), "Helsinki": (60.2, 24.9), "Delhi": (28.6, 77.2)}
START = (-40.0, -50.0)
METHODS = {"gradient-descent": "gradient method", "lbfgs": "L-BFGS"}


def place(latitude: Any, longitude: Any) -> Any:
    north, east = np.radians(latitude), np.radians(longitude)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def cost(x: Any) -> Any:
    return np.sum(np.arccos(np.clip(x @ place(*np.transpose(list(CITIES.values()))).T, -1, 1)) ** 2, axis=-1)


def iterates(method: str) -> list[Any]:
    seen: list[Any] = []
    riem.minimize(
        cost,
        Sphere(3),
        place(*START),
        method=method,
        callback=lambda intermediate_result: seen.append(intermediate_result),
    )
    return seen


def main() -> None:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "riem"})
    (globe, on_globe), (progress, on_progress) = (
        plt.subplots(figsize=(5, 3.6), layout="constrained") for _ in range(2)
    )
    longitudes, latitudes = np.meshgrid(np.linspace(-70, 100, 60), np.linspace(-55, 80, 50))
    on_globe.contour(longitudes, latitudes, cost(place(latitudes, longitudes)), 12, colors="0.8", linewidths=0.7)
    for name, (latitude, longitude) in CITIES.items():
        on_globe.plot(longitude, latitude, "ks", markersize=4)
        on_globe.annotate(name, (longitude, latitude), xytext=(4, 4), textcoords="offset points")
    for method, label in METHODS.items():
        seen = iterates(method)
        x, y, z = np.transpose([place(*START), *(each.x for each in seen)])
        on_globe.plot(np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z)), ".-", label=label)
        on_progress.semilogy([each.nit for each in seen], [each.gradient_norm for each in seen], ".-", label=label)
    on_globe.set(xlabel="longitude", ylabel="latitude")
    on_progress.set(xlabel="iteration", ylabel="gradient norm")
    for figure, axes, name in [(globe, on_globe, "iterates"), (progress, on_progress, "convergence")]:
        axes.legend()
        figure.savefig(f"docs/figures/tutorial-{name}.svg", metadata={"Date": None})


if __name__ == "__main__":
    main()
