"""How long the playground takes to answer a slider, at n = 200 and on every core."""

import time
from timeit import repeat

from reader import Reader
from timing import readable, seconds, show


def playground():
    reader = Reader("playground")
    reader.run(*reader.cells)
    names = reader.names
    law = names["small_cluster"]

    def measure(case, draw):
        cpu = min(repeat(lambda: names["png"](draw()), timer=time.process_time, number=1))
        show(f"{case}, CPU {readable(cpu)}", seconds(lambda: names["png"](draw())))

    for view in names["views"]:
        measure(view.__name__, lambda view=view: names["picture"](view, law, 200, 0.3, 0.5))
    measure("power curves", lambda: names["power_picture"](*names["curves"](law, 200, 0.3)))
