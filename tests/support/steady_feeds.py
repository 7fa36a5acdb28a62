"""SWPC's four main files with a steady synthetic wind, from the standard library alone.

It needs no dstcast, so it also serves a released one, and a virtual machine:
`python -m tests.support.steady_feeds PORT`.
"""

import json
import math
import random
import sys
import time

from tests.support.loopback import Loopback

CALM = {"bz_nt": 1, "speed_km_s": 400, "density_cm3": 5, "dst_nt": -7}
STORM = {"bz_nt": -22, "speed_km_s": 600, "density_cm3": 12, "dst_nt": -150}


class SteadyFeeds(Loopback):
    def __init__(self, weather=CALM, clock=time.time, port=0):
        self._weather = weather
        self._clock = clock
        super().__init__(port=port)

    def handle(self, request):
        now_s = int(self._clock())
        files = {
            "/json/rtsw/rtsw_mag_1m.json": (self._field, 60, 1440),
            "/json/rtsw/rtsw_wind_1m.json": (self._plasma, 60, 1440),
            "/json/rtsw/rtsw_ephemerides_1h.json": (self._position, 3600, 24),
            "/products/kyoto-dst.json": (self._dst, 3600, 168),
        }
        if request.path not in files:
            return request.reply(b"Not Found", 404)
        sample, step_s, count = files[request.path]
        end_s = now_s - now_s % step_s
        rows = [
            {"time_tag": time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(time_s))}
            | sample(random.Random(time_s).gauss)
            for time_s in range(end_s - count * step_s, end_s, step_s)
        ]
        return request.reply(json.dumps(rows).encode())

    def _field(self, noisy):
        bx, by, bz = (round(noisy(mean, 0.3), 2) for mean in (3, -4, self._weather["bz_nt"]))
        vector = {"bx_gsm": bx, "by_gsm": by, "bz_gsm": bz, "bt": round(math.hypot(bx, by, bz), 2)}
        return vector | {"source": "SYNTHETIC", "active": True}

    def _plasma(self, noisy):
        return {
            "proton_speed": round(noisy(self._weather["speed_km_s"], 3), 1),
            "proton_density": round(noisy(self._weather["density_cm3"], 0.2), 2),
            "proton_temperature": round(noisy(1e5, 3e3)),
            "source": "SYNTHETIC",
            "active": True,
        }

    def _position(self, _noisy):
        return {"x_gse": 1.5e6, "source": "SYNTHETIC", "active": True}

    def _dst(self, noisy):
        return {"dst": round(noisy(self._weather["dst_nt"], 2))}


if __name__ == "__main__":
    SteadyFeeds(port=int(sys.argv[1])).closing.wait()
