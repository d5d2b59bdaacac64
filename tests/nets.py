"""Short ways to build the small pandapower nets of the tests."""

import pandapower as pp

import feederopt as fo
from tests.brute_force import empty_net


def start(buses, kv=20.0, vm_pu=1.0):
    """Some buses, with a source at the first."""
    net = empty_net()
    pp.create_buses(net, buses, kv)
    pp.create_ext_grid(net, 0, vm_pu=vm_pu)
    return net


def line(net, first, second, km=1.0, r=0.2, x=0.12, nf=0.0, ka=0.4, **columns):
    return pp.create_line_from_parameters(net, first, second, km, r, x, nf, ka, **columns)


def transformer(net, hv_bus, lv_bus, **columns):
    """40 MVA from 110 to 20 kV, with taps of 1.5%."""
    taps = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": 0, "tap_step_percent": 1.5}
    columns = taps | {"tap_changer_type": "Ratio", "shift_degree": 150} | columns
    return pp.create_transformer_from_parameters(
        net, hv_bus, lv_bus, 40, 110, 20, 0.34, 16.2, 18, 0.05, **columns
    )


def problem(net, **study):
    return fo.FeederProblem(fo.Feeder.from_pandapower(net), **study)
