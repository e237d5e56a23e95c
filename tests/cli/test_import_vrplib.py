"""An imported instance's cost is its objective, and what is not modelled is refused by name."""

import gymnasium as gym
import numpy as np
import pytest

from locker_gym.errors import InputError
from locker_gym.scenarios import ScenarioWarning, import_vrplib, read_vrplib_solution, replay_routes

INSTANCE = """NAME : made-up
TYPE : CVRP
DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 3 4
3 3 6.5
4 0 -1
DEMAND_SECTION
1 0
2 4
3 4
4 9
DEPOT_SECTION
1
-1
EOF
"""


def replayed_cost(folder, routes):
    env = gym.make("locker_gym:LockerGym/Custom-v0", scenario=folder, on_invalid="raise")
    return replay_routes(env, routes)["cost"]


@pytest.fixture
def instance(tmp_path):
    def write(old="", new=""):
        assert old in INSTANCE
        (tmp_path / "made-up.vrp").write_text(INSTANCE.replace(old, new))
        return tmp_path / "made-up.vrp"

    return write


def test_cost_worked_out_on_paper(cli, instance, tmp_path):
    assert cli("import", "vrplib", instance(), "--out", tmp_path / "a")[0] == 0
    assert replayed_cost(tmp_path / "a", [[1, 2], [3]]) == 5 + 3 + 7 + 1 + 1
    assert replayed_cost(tmp_path / "a", [[1], [2], [3]]) == 10 + 14 + 2  # More routes than vans.
    assert cli("import", "vrplib", instance(), "--out", tmp_path / "b", "--no-round")[0] == 0
    assert replayed_cost(tmp_path / "b", [[1, 2], [3]]) == pytest.approx(9.5 + 51.25**0.5)


def test_an_asymmetric_matrix_with_a_short_cut_and_the_depot_last(tmp_path):
    (tmp_path / "a.vrp").write_text(
        "TYPE: ACVRP\nDIMENSION: 3\nCAPACITY: 1\nEDGE_WEIGHT_TYPE: EXPLICIT\n"
        "EDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0 1 2\n4 0 8\n16 320 0\n"
        "DEMAND_SECTION\n1 1\n2 1\n3 0\nDEPOT_SECTION\n3\n-1\n"
    )
    import_vrplib(tmp_path / "a.vrp", tmp_path / "out")
    assert replayed_cost(tmp_path / "out", [[1], [2]]) == 16 + 2 + 320 + 8


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("TYPE : CVRP", "TYPE : PDPTW", "line 2: TYPE PDPTW is not modelled"),
        ("EUC_2D", "XRAY1", "XRAY1 is not modelled"),
        ("CAPACITY", "DISTANCE : 50\nCAPACITY", "DISTANCE (a limit on a route's length)"),
        (
            "DEPOT_S",
            "TIME_WINDOW_SECTION\n1 0 9\nDEPOT_S",
            "line 16: TIME_WINDOW_SECTION has 1 line, not 4",
        ),
        (INSTANCE, "C101\n\nVEHICLE\nNUMBER CAPACITY\n25 200\n1 2 3", "expected customer 0"),
        ("1\n-1", "1\n2\n-1", "2 depots"),
        ("DIMENSION : 4", "DIMENSION : 30001", "past the limit"),
        ("DIMENSION : 4", "DIMENSION : 5", "has 4 lines, not 5"),
        ("2 4\n3 4", "3 4\n2 4", "line 13: list the nodes in order"),
        ("4 9", "4 11", "above the vehicles' capacity"),
        ("3 6.5", "3 x", "made-up.vrp"),
        ("EUC_2D", "EXPLICIT", "need an EDGE_WEIGHT_FORMAT"),
        ("EUC_2D", "EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW", "0 numbers, but UPPER_ROW needs 6"),
        ("CAPACITY : 10\n", "", "no CAPACITY"),
    ],
)
def test_refusals(cli, instance, tmp_path, old, new, message):
    status, printed = cli("import", "vrplib", instance(old, new), "--out", tmp_path / "out")
    assert status == 2
    assert message in printed
    assert not (tmp_path / "out").exists()


def distances(tmp_path, kind, size, data):
    """The matrix that an instance with this EDGE_WEIGHT_TYPE and these lines imports as."""
    demands = "".join(f"{node + 1} 1\n" for node in range(size))
    (tmp_path / "a.vrp").write_text(
        f"NAME: GEOFF\nDIMENSION: {size}\nCAPACITY: 9\nEDGE_WEIGHT_TYPE: {kind}\n{data}\n"
        f"DEMAND_SECTION\n{demands}"
    )
    network = import_vrplib(tmp_path / "a.vrp", tmp_path / "out").scenario.network
    matrix = np.zeros((size, size))
    matrix[network.tail, network.head] = network.length_m
    return matrix


@pytest.mark.parametrize(
    ("kind", "first", "second", "expected"),
    [
        ("EXACT_2D", "0 0", "3 4", 5),
        ("EXACT_2D", "0 0", "1 1", 2**0.5),
        ("CEIL_2D", "0 0", "1 1", 2),
        ("CEIL_2D", "1000.1 1000.2", "1003.1 1004.2", 5),
        ("FLOOR_2D", "1000.1 1000.2", "1003.1 1004.2", 5),
        ("FLOOR_2D", "0 0", "2 2", 2),
        ("MAN_2D", "0 0", "3 -4.4", 7),
        ("MAX_2D", "0 0", "3 -4.4", 4),
        ("ATT", "0 0", "30 40", 16),  # The root of 2500 / 10, rounded up.
        ("GEO", "10.00 20.00", "11.30 20.00", 167),  # 1.5 degrees of 111.32 km, rounded up.
        ("GEO", "60.00 0.00", "60.00 2.00", 112),  # Two degrees of half that width.
    ],
)
def test_each_type_of_distance(tmp_path, kind, first, second, expected):
    matrix = distances(tmp_path, kind, 2, f"NODE_COORD_SECTION\n1 {first}\n2 {second}")
    assert matrix[0, 1] == matrix[1, 0] == expected


@pytest.mark.parametrize(
    ("matrix_format", "numbers"),
    [
        ("FULL_MATRIX", "1e12 1 2 3 1\n-1 4 5 2 4 0\n6 3 5 6\n0"),
        ("UPPER_ROW", "1 2 3 4\n5 6"),
        ("LOWER_COL", "1 2 3 4\n5 6"),
        ("LOWER_ROW", "1 2 4 3\n5 6"),
        ("UPPER_COL", "1 2 4 3\n5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4\n5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4\n5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0\n3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0\n3 5 6 0"),
    ],
)
def test_each_format_of_matrix_may_break_its_lines_anywhere(tmp_path, matrix_format, numbers):
    data = f"EDGE_WEIGHT_FORMAT: {matrix_format}\nEDGE_WEIGHT_SECTION\n{numbers}"
    expected = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
    assert distances(tmp_path, "EXPLICIT", 4, data).tolist() == expected


@pytest.mark.parametrize(
    ("data", "message"),
    [("2 0.3 0.3", "--rounding none"), ("2 3 4\nEDGE_WEIGHT_SECTION\n0 7 7 0", "is not used")],
)
def test_distances_that_are_probably_not_meant_give_a_warning(tmp_path, data, message):
    with pytest.warns(ScenarioWarning, match=message):
        distances(tmp_path, "EUC_2D", 2, f"NODE_COORD_SECTION\n1 0 0\n{data}")


@pytest.mark.parametrize(
    ("kind", "rounding", "cost"),
    [
        ("EUC_2D", None, 14.66),
        ("EXACT_2D", None, 14.66),
        ("FLOOR_2D", None, 14.65),
        ("CEIL_2D", None, 14.66),
        ("MAN_2D", None, 19),
        ("EUC_2D", "dimacs", 14.6),
        ("EUC_2D", "none", 7.5 + 51.25**0.5),
    ],
)
def test_scale_sets_the_precision_of_distances(instance, tmp_path, kind, rounding, cost):
    """The first route's legs are 5, 2.5 and 7.1589 long, and the second's are 1 and 1."""
    path = instance("EUC_2D", f"{kind}\nSCALE : 100")
    import_vrplib(path, tmp_path / "out", rounding=rounding)
    assert replayed_cost(tmp_path / "out", [[1, 2], [3]]) == pytest.approx(cost + 2)


def test_scale_rounds_a_matrix_and_leaves_times_in_the_files_unit(instance, tmp_path):
    matrix = "EXPLICIT\nEDGE_WEIGHT_FORMAT: LOWER_ROW\nSCALE: 10\nCAPACITY: 10\nEDGE_WEIGHT_SECTION"
    windows = "TIME_WINDOW_SECTION\n1 0 99\n2 0 7\n3 0 99\n4 0 99"
    path = instance("EUC_2D\nCAPACITY : 10", f"{matrix}\n1.26 2 3 4 5 6\n{windows}")
    scenario = import_vrplib(path, tmp_path / "out").scenario
    assert (scenario.network.length_m[0], scenario.stops.due[1]) == (1300, 7 * 60)


def test_other_keys_that_change_no_rule(instance, tmp_path):
    keys = "SALESMEN : 3\nBEST_KNOWN : 17\nDEMAND_DIMENSION : 1\nCAPACITY"
    assert import_vrplib(instance("CAPACITY", keys), tmp_path / "a").scenario.fleet.vehicles == 3
    with pytest.raises(InputError, match="line 5: SCALE allows no number below 1"):
        import_vrplib(instance("CAPACITY", "SCALE : 0\nCAPACITY"), tmp_path / "b")


def test_a_comment_may_be_in_any_code_page(tmp_path):
    (tmp_path / "a.vrp").write_bytes(f"COMMENT : Тверская улица\n{INSTANCE}".encode("cp1251"))
    assert import_vrplib(tmp_path / "a.vrp", tmp_path / "out").scenario.name == "made-up"


def test_an_instance_is_not_a_solution(instance):
    with pytest.raises(InputError, match="not a VRPLIB solution"):
        read_vrplib_solution(instance())


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("A-n32-k5", 784),
        ("A-n45-k7", 1146),
        ("A-n80-k10", 1763),
        ("E-n13-k4", 247),
        ("P-n16-k8", 450),
    ],
)
def test_optimal_solutions_cost_the_published_figure(real_data, tmp_path, name, published):
    import_vrplib(real_data / "cvrplib" / f"{name}.vrp", tmp_path)
    routes = read_vrplib_solution(real_data / "cvrplib" / f"{name}.sol")
    assert replayed_cost(tmp_path, routes) == published
