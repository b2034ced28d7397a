import numpy as np
import pytest

from bitstream import range_coder
from bitstream.network import WIDTH, Layout, code_binary, new_stream, observe
from inpainting.jit import kernel

LAYOUT = Layout()
CONTEXTS = LAYOUT.contexts(previous=4)
SYMBOL = LAYOUT.decisions(3)
TRANSITIONS = np.array([np.roll([0.85, 0.05, 0.05, 0.05], shift + 1) for shift in range(4)])


@kernel
def code_symbols(stream, symbols):
    previous = 0
    for i in range(len(symbols)):
        observe(stream, CONTEXTS, (previous,))
        previous = symbols[i] = code_binary(stream, SYMBOL, symbols[i], 2)


def untrained(coder):
    """Each context lights a lane of its own; the weights have all to learn."""
    rows = 3 * 256 * np.eye(LAYOUT.row_count, WIDTH)
    return new_stream(
        coder,
        LAYOUT.new_model({"rows": rows, "weights": np.zeros((3, WIDTH)), "biases": [0] * 3}, 1),
    )


def test_the_model_learns_a_markov_source_to_within_one_per_cent():
    turns = np.random.default_rng(0).choice(4, 200_000, p=TRANSITIONS[0])
    symbols = np.cumsum(turns) % 4
    writer = untrained(range_coder.writer(len(symbols)))
    code_symbols(writer, symbols.copy())
    data = range_coder.finish(writer.coder)
    read = np.zeros_like(symbols)
    code_symbols(untrained(range_coder.reader(data)), read)
    np.testing.assert_array_equal(read, symbols)
    assert len(data) == pytest.approx(-np.log2(TRANSITIONS[0][turns]).sum() / 8, rel=0.01)


def test_counting_leaves_the_model_as_it_was():
    counter = untrained(range_coder.counter())
    code_symbols(counter, np.zeros(1000, np.int64))
    assert counter.coder.state["bits"] == pytest.approx(2000, rel=0.001)


def test_a_table_keeps_its_meaning_in_a_layout_that_has_grown():
    layout = Layout()
    layout.contexts(grown={1: 2, 2: 4}, added={2: 1}, same=2)
    layout.decisions({1: 1, 2: 2}), layout.decisions({2: 1}), layout.decisions(1)

    def loaded(number, rows, decisions):
        table = {"rows": np.c_[:rows], "weights": np.c_[1 : decisions + 1]}
        model = layout.new_model(table | {"biases": table["weights"][:, 0]}, number)
        assert (model["weights"][:, 0] == model["biases"]).all()
        return model["rows"][:8, 0].tolist(), model["biases"][:4].tolist()

    assert loaded(1, 5, 2) == ([0, 1, 2, 2, 2, 0, 3, 4], [1, 1, 0, 2])
    assert loaded(2, 8, 4) == ([0, 1, 2, 3, 4, 5, 6, 7], [1, 2, 3, 4])
