import numpy as np
import pytest

from dstcast.models.valdivia.table import Table

X, Y = np.array([-100.0, -10, 0]), np.array([0.0, 5, 50, 60])


def surface(x, y):
    return 3 + 2 * x - y + 0.1 * x * y


def test_it_is_bilinear_inside_and_constant_beyond_its_edges():
    x, y = np.random.default_rng(0).uniform(-150, 100, (2, 500))
    table = Table(X, Y, surface(X[:, None], Y))
    assert table.at(x, y) == pytest.approx(surface(x.clip(-100, 0), y.clip(0, 60)), abs=1e-5)


def test_values_that_do_not_match_the_nodes_are_refused():
    with pytest.raises(ValueError, match="do not match"):
        Table(X, Y, np.zeros((4, 3)))
