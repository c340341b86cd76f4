"""The figures. Each drawing function takes a sweep's dataset, and returns a matplotlib Figure.

`cdwsim.plot(dataset, name)` finds the right one by the name of the figure's file. It is called
through `render.py`, which puts the shared style in force.
"""
