"""How long the playground takes to answer a slider, at n = 200 and on every core."""

from reader import Reader
from timing import seconds, show


def playground():
    reader = Reader("playground")
    reader.run(*reader.cells)
    names = reader.names
    png, law = names["png"], names["small_cluster"]
    for view in names["views"]:
        taken = seconds(lambda view=view: png(names["picture"](view, law, 200, 0.3, 0.5)))
        show(f"{view.__name__}, to PNG (aim: 0.3 s)", taken)
    taken = seconds(lambda: png(names["power_picture"](*names["curves"](law, 200, 0.3))))
    show("the five power curves, to PNG (aim: 2 s)", taken)
