"""Scenery that several scenes share."""

from twin.sim.world import World

TABLE_HEIGHT = 0.72
_THICKNESS = 0.04


def add_table(world: World, top: float, x_range: tuple[float, float], width: float) -> None:
    """A white table whose surface is at z = `top`, on a grey floor."""
    near, far = x_range
    size, centre = (far - near, width, _THICKNESS), ((near + far) / 2, 0, top - _THICKNESS / 2)
    surface = world.add_box(size, centre, (1, 1, 1), scenery=True)
    world.bullet.changeDynamics(surface, -1, lateralFriction=1.0)
    floor = top - TABLE_HEIGHT
    for x in (near + 0.05, far - 0.05):
        for y in (0.05 - width / 2, width / 2 - 0.05):
            leg = (0.04, 0.04, TABLE_HEIGHT - _THICKNESS)
            at = (x, y, floor + leg[2] / 2)
            world.add_box(leg, at, (0.4, 0.42, 0.45), solid=False, scenery=True)
    world.add_box((120, 120, 0.02), (0, 0, floor - 0.01), (0.72, 0.75, 0.79), scenery=True)
