"""The simulation of more workers, on made-up times and on a tiny instance."""

import pytest

from aconfl_fast import write
from tests.oracles import medium_instance

from .simulate_workers import Recorder, main, simulated_seconds


@pytest.mark.parametrize(("workers", "seconds"), [(1, 31), (2, 24), (256, 22)])
def test_batches_are_scheduled_and_the_rest_stays_serial(workers, seconds):
    batches = [[(1, 8), (1, 3), (1, 7)], [(0, 2)], []]
    assert simulated_seconds(33, batches, workers) == seconds


def test_making_and_solving_are_timed_apart_from_the_consumer():
    spent = []

    def taking(seconds):
        spent.append(seconds)
        return seconds

    recorder = Recorder(clock=lambda: sum(spent))
    solve_each = recorder.wrap(lambda tasks: (taking(10 * task) for task in tasks))
    for _ in solve_each(map(taking, [1, 2])):
        taking(100)
    assert recorder.batches == [[(1, 10), (2, 20)]]


def test_the_command_calls_itself_a_simulation(tmp_path, capsys):
    write(medium_instance(1, "covering"), tmp_path / "tiny.json")
    main([str(tmp_path / "tiny.json")])
    printed = capsys.readouterr().out
    assert printed.startswith("A simulation")
    assert [line.split()[1] for line in printed.splitlines()[-3:]] == ["2", "16", "256"]
