"""Drawing ahead changes no value, and draws nothing twice."""

import threading

import numpy as np

import grf_plugin as grf
from grf_plugin.pipeline import drawing


def test_fields_drawn_ahead_are_the_same(tmp_path, monkeypatch):
    np.save(tmp_path / "facies.npy", np.random.default_rng(0).integers(0, 3, (12, 10, 6)))
    shared = {
        "variogram": {"type": "spherical", "main_range": 4},
        "facies": {"property": str(tmp_path / "facies.npy")},
    }
    fields = [{"name": "A", "correlate": {"with": "B", "coefficient": 0.5}} | shared, {"name": "B"} | shared]
    job = {"grid": {"shape": [12, 10, 6], "spacing": [1, 1, 1]}, "seed": 1, "fields": fields}
    plain = grf.run(job, output=tmp_path / "plain/{name}.npy")
    draw, threads = drawing.Draws._draw, []

    def counted(realization, latent):
        threads.append(threading.current_thread())
        return draw(realization, latent)

    monkeypatch.setattr(drawing, "_may_draw_ahead", lambda _: True)
    monkeypatch.setattr(drawing.Draws, "_draw", counted)
    for one, other in zip(plain, grf.run(job, output=tmp_path / "ahead/{name}.npy"), strict=True):
        np.testing.assert_array_equal(np.load(one), np.load(other))
    assert [thread is threading.current_thread() for thread in threads] == [True] + 5 * [False]
