"""The rasteriser, the light, and the shapes that they are given."""

import math

import numpy as np
import pytest

from twin.control.robot import View
from twin.errors import TwinError
from twin.sim.description import Shape
from twin.viewing.mesh_files import read_mesh
from twin.viewing.raster import Triangles, Window
from twin.viewing.renderer import Renderer
from twin.viewing.shapes import surface_of

WHITE, RED = (1, 1, 1), (1, 0, 0)
FROM_ABOVE = View((0, -0.01, 2), (0, 0, 0), size=(120, 90))


def volume(triangles):
    return np.linalg.det(triangles).sum() / 6


def at(*places):
    poses = np.tile(np.eye(4), (len(places), 1, 1))
    poses[:, :3, 3] = places
    return poses


def table_and_block(samples):
    shapes = Shape("box", (9, 9, 0.1), WHITE), Shape("box", (0.3,) * 3, RED, rpy=(0, 0, 0.4))
    return Renderer([surface_of([shape], None) for shape in shapes], FROM_ABOVE, samples)


@pytest.mark.parametrize("seed", range(5))
def test_each_sample_gets_the_triangle_that_its_ray_meets_first(seed):
    """Some of them pass behind the eye."""
    corners = np.random.default_rng(seed).uniform((-40, -40, -1), (90, 90, 3), (30, 3, 3))
    triangles = Triangles(corners)
    faces, nearness = triangles.nearest(Window(3, 5, 40, 30))
    y, x = np.mgrid[5:30, 3:40] + 0.5
    shares = np.einsum("tji,jyx->tiyx", np.linalg.inv(corners), np.array([x, y, 1 + 0 * x]))
    met = (shares >= 0).all(axis=1) & (np.linalg.det(corners) < 0)[:, None, None]
    expected = met * shares.sum(axis=1)
    assert nearness == pytest.approx(expected.max(axis=0), abs=1e-5) and met.any()
    assert (triangles.kept[faces] == expected.argmax(axis=0))[nearness > 0].all()


def test_a_raised_block_shades_the_table_away_from_the_sun():
    renderer = table_and_block(2)
    picture = renderer.draw(at((0, 0, -0.05), (0, 0, 0.5)), FROM_ABOVE).astype(int)
    grey = np.ptp(picture, axis=2) == 0
    rows, columns = np.nonzero(grey & (picture[..., 0] < 0.85 * picture[0, 0, 0]))
    assert len(rows) > 100 and columns.mean() > 70  # The sun is to the left.
    hidden = at((0, 0, -0.05), (0, 0, 0.5)) * [[[1]], [[0]]]
    assert np.ptp(renderer.draw(hidden, FROM_ABOVE)) < 3


def test_edges_are_blended():
    def blends(samples):
        picture = table_and_block(samples).draw(at((0, 0, -0.05), (0, 0, 0.15)), FROM_ABOVE)
        return ((picture[..., 1] > 20) & (picture[..., 1] < picture[..., 0] - 20.0)).sum()

    assert blends(1) == 0 and blends(2) > 30


def test_drawing_only_what_has_changed_gives_the_whole_picture():
    rng, renderer = np.random.default_rng(0), table_and_block(2)
    for _ in range(8):
        poses = at((0, 0, -0.05), rng.uniform((-0.9, -0.6, 0), (0.6, 0.6, 0.9)))
        whole = table_and_block(2).draw(poses, FROM_ABOVE)
        assert np.abs(renderer.draw(poses, FROM_ABOVE).astype(int) - whole).max() <= 1


@pytest.mark.parametrize(
    ("kind", "size", "expected"),
    [
        ("box", (1, 2, 3), 6),
        ("cylinder", (1, 2), 2 * math.pi),
        ("sphere", (1,), 4 / 3 * math.pi),
        ("capsule", (1, 2), 10 / 3 * math.pi),
        ("turned", (1, -1, 0, 2), math.pi),
    ],
)
def test_shapes_are_closed_and_face_outwards(kind, size, expected):
    surface = surface_of([Shape(kind, size, RED, (3, 1, 2), (0.3, 1, 2))], None)
    assert volume(surface.corners) == pytest.approx(expected, rel=0.04)
    assert (((surface.corners - (3, 1, 2)) * surface.normals).sum(axis=2) > 0).all()


PYRAMID = "0 0 0  2 0 0  2 2 0  0 2 0  1 1 3"
FACES = "vn 0 0 1\nf 4//1 3//1 2//1 1//1\nf 1 2 5\nf 2 3 -1\nf 3 4 5 # back\nf 4 1 5"
OBJ = "\n".join(["# A pyramid", *(f"v {point}" for point in PYRAMID.split("  ")), FACES])
COLLADA = f"""<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema">
<asset><unit meter="0.5"/></asset>
<library_geometries><geometry id="g"><mesh>
<source id="s"><float_array>{PYRAMID}</float_array></source>
<vertices id="v"><input semantic="POSITION" source="#s"/></vertices>
<polylist><input semantic="NORMAL" source="#s" offset="0"/>
<input semantic="VERTEX" source="#v" offset="1"/>
<vcount>4 3</vcount><p>0 3 0 2 0 1 0 0 0 0 0 1 0 4</p></polylist>
<triangles><input semantic="VERTEX" source="#v" offset="0"/><p>1 2 4 2 3 4 3 0 4</p></triangles>
</mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene><node><translate>0 0 2</translate>
<node><rotate>0 0 1 90</rotate><scale>2 -2 2</scale><instance_geometry url="#g"/></node>
</node></visual_scene></library_visual_scenes></COLLADA>"""


@pytest.mark.parametrize(("name", "text", "top"), [("a.obj", OBJ, 3), ("a.dae", COLLADA, 4)])
def test_mesh_files_give_their_triangles_or_an_error(name, text, top, tmp_path):
    (path := tmp_path / name).write_text(text)
    triangles = read_mesh(path)
    assert volume(triangles) == pytest.approx(4)
    assert triangles.max(axis=(0, 1)) == pytest.approx((2, 2, top))
    for cut in (0, 30, 50):
        path.write_text(text[:cut])
        with pytest.raises(TwinError, match=name):
            read_mesh(path)
