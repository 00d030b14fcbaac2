from tests.benchmarks.compare import compare
from tests.benchmarks.figures import figures, save


def test_two_results_are_compared_figure_by_figure(tmp_path):
    save(list(figures("Speed", "annealed", {"rate": 200, "never": float("inf")})), tmp_path / "old.parquet")
    save(list(figures("Speed", "annealed", {"rate": 300, "added": 1})), tmp_path / "new.parquet")
    rows = [line.split() for line in compare(tmp_path / "old.parquet", tmp_path / "new.parquet").splitlines()]
    assert rows[-3:] == [
        ["annealed", "rate", "200", "300", "1.50"],
        ["annealed", "never", "-", "-", "-"],
        ["annealed", "added", "-", "1", "-"],
    ]
