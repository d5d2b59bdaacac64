"""Errors and notes about a network's topology are objects, which survive being passed around."""

import copy
import pickle

import pandapower as pp
import pytest

import feederopt as fo
from feederopt.network.feeder import with_outages
from feederopt.places import Place
from tests import nets, support

COPIERS = [copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))]


def kinds_and_elements(items):
    return [(item.kind, item.place.elements) for item in items]


@pytest.mark.parametrize("duplicate", COPIERS)
def test_an_error_keeps_its_faults(duplicate):
    with pytest.raises(fo.InputError) as raised:
        fo.Generators(cont=1, max_kw=-1)
    twin = duplicate(raised.value)
    assert len(twin.faults) == 2
    assert (str(twin), twin.faults) == (str(raised.value), raised.value.faults)


@pytest.mark.parametrize("duplicate", COPIERS)
def test_a_divergence_error_has_its_own_kind(duplicate):
    error = duplicate(fo.DivergenceError("It diverges.", place=Place(period="peak")))
    assert (type(error), error.kind, error.place.period) == (
        fo.DivergenceError,
        "divergence",
        "peak",
    )


@pytest.mark.parametrize("duplicate", COPIERS)
def test_notes_stay_objects_through_an_outage(duplicate):
    net = nets.start(3)
    nets.line(net, 0, 1)
    nets.line(net, 1, 2, df=0)
    nets.line(net, 0, 2, in_service=False)
    pp.create_loads(net, [1, 2], 1.0)
    feeder = with_outages(fo.Feeder.from_pandapower(net, name="town"), ["line:0"], locked=[])
    notes = [duplicate(note) for note in feeder.notes]
    assert kinds_and_elements(notes) == [("assumption", ("line:1",))]
    assert {note.place.file for note in notes} == {"town"}


def test_an_unknown_outage_has_its_key():
    with pytest.raises(fo.InputError) as raised:
        fo.FeederProblem("ieee33", switching={"outages": ["99"]})
    assert raised.value.kind == "unknown"
    assert raised.value.place == Place(key="switching.outages", elements=("99",))


def test_a_plan_that_is_not_radial_has_a_fault_for_each_reason():
    with pytest.raises(fo.InputError) as raised:
        support.feeder("ieee33").to_pandapower(fo.Plan.of([17, 34, 35, 36, 37]))
    cut_off, loop = raised.value.faults
    assert (cut_off.kind, cut_off.place.elements) == ("topology", ("18",))
    assert loop.kind == "topology"
    assert set(loop.place.elements) == {"2", "3", "4", "5", "6", "7", "18", "19", "20", "33"}


def test_parallel_transformers_with_different_shifts_are_named():
    net = nets.start(1, 110)
    busbar = pp.create_bus(net, 20)
    nets.transformer(net, 0, busbar)
    nets.transformer(net, 0, busbar, shift_degree=0)
    with pytest.raises(fo.InputError, match="^town: trafo:0 . trafo:1 are in parallel") as raised:
        fo.Feeder.from_pandapower(net, name="town")
    assert raised.value.kind == "unsupported"
    assert raised.value.place == Place(file="town", elements=("trafo:0", "trafo:1"))


def test_a_rating_that_cannot_be_checked_gets_a_note_and_counts_in_the_fingerprint():
    def feeder(coupler_ka):
        net = nets.start(1, 110)
        for busbar in pp.create_buses(net, 2, 20):
            nets.transformer(net, 0, busbar)
        pp.create_switch(net, 1, 2, "b", in_ka=coupler_ka)
        return fo.Feeder.from_pandapower(net)

    assert kinds_and_elements(feeder(0.4).notes) == [
        ("unused", ("switch:0",)),
        ("topology", ("trafo:0 + trafo:1",)),
    ]
    assert feeder(0.4).fingerprint != feeder(0.5).fingerprint
