"""Size a two-stage CMOS op-amp in ngspice: the least power for the highest unity-gain frequency.

It needs the program `ngspice` (on Debian and Ubuntu: apt install ngspice). Stop the script at any
time and start it again: it goes on from its log. docs/tutorial-simulator.md explains each step.
"""

import argparse
import re
import shutil
import subprocess

from pymoo.core.variable import Choice
from pymoo.optimize import minimize

from pymoo_rdex import DesignProblem, LogReal, RDExSurrogate

E12 = [1.0, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2]
VARIABLES = {
    "w1": LogReal(bounds=(1e-6, 5e-4)),  # transistor widths, in metres
    "w3": LogReal(bounds=(1e-6, 5e-4)),
    "w5": LogReal(bounds=(1e-6, 2e-4)),
    "w6": LogReal(bounds=(1e-6, 1e-3)),
    "w7": LogReal(bounds=(1e-6, 5e-4)),
    "l1": LogReal(bounds=(3.5e-7, 5e-6)),  # channel lengths, in metres
    "l2": LogReal(bounds=(3.5e-7, 5e-6)),
    "ib": LogReal(bounds=(2e-7, 2e-4)),  # the bias current, in amperes
    "rz": LogReal(bounds=(1e2, 1e5)),  # the compensation: ohms, and farads from 0.1 to 82 pF
    "cc": Choice(options=[float(f"{m}e{e}") for e in (-13, -12, -11) for m in E12]),
}

NMOS = "nmos level=1 vto=0.55 kp=170u gamma=0.55 phi=0.8 tox=7.6n cgso=0.2n cgdo=0.2n cj=0.9m"
PMOS = "pmos level=1 vto=-0.7 kp=58u gamma=0.4 phi=0.8 tox=7.6n cgso=0.2n cgdo=0.2n cj=1.3m"
NETLIST = """two-stage op-amp
.model n {nmos} lambda={{4e-8/{l1}}}
.model p {pmos} lambda={{5e-8/{l1}}}
.model n2 {nmos} lambda={{4e-8/{l2}}}
.model p2 {pmos} lambda={{5e-8/{l2}}}
vdd vdd 0 3.3
vin inp 0 dc 1.3 ac 1
lfb out inn 1e9
cfb inn 0 1
ib vdd b {ib}
m8 b b 0 0 n2 w=10u l={l2}
m5 t b 0 0 n2 w={w5} l={l2} ad={{{w5}*1u}}
m1 a inn t 0 n w={w1} l={l1} ad={{{w1}*1u}}
m2 c inp t 0 n w={w1} l={l1} ad={{{w1}*1u}}
m3 a a vdd vdd p w={w3} l={l1} ad={{{w3}*1u}}
m4 c a vdd vdd p w={w3} l={l1} ad={{{w3}*1u}}
m6 out c vdd vdd p2 w={w6} l={l2} ad={{{w6}*1u}}
m7 out b 0 0 n2 w={w7} l={l2} ad={{{w7}*1u}}
rz c z {rz}
cc z out {cc}
cl out 0 10p
.control
set num_threads=1
op
let power_mw = -3.3e3*i(vdd)
let offset_mv = 1e3*abs(v(out)-1.3)
print power_mw offset_mv
ac dec 15 1 1g
let ph = 180+180/pi*cph(v(out))
meas ac gain_db find vdb(out) at=1
meas ac ugf when vdb(out)=0 fall=last
meas ac pm_deg find ph when vdb(out)=0 fall=last
quit
.endc
.end
"""


def simulate(design):
    """Run ngspice on one design, and return its measurements by name."""
    netlist = NETLIST.format(nmos=NMOS, pmos=PMOS, **design)
    run = subprocess.run(["ngspice", "-b", "-n"], input=netlist, capture_output=True, text=True)
    lines = re.findall(r"^(\w+)\s*=\s*([-+.\de]+)\s*$", run.stdout, re.MULTILINE)
    measured = {name: float(value) for name, value in lines}
    # NaN marks a design as failed: its gain never crosses 0 dB, or it has no operating point.
    names = "power_mw", "gain_db", "pm_deg", "offset_mv", "ugf"
    outputs = {name: measured.get(name, float("nan")) for name in names}
    outputs["ugf_mhz"] = outputs.pop("ugf") / 1e6
    first_stage = 2 * (design["w1"] + design["w3"]) * design["l1"]
    others = (design["w5"] + design["w6"] + design["w7"]) * design["l2"]
    outputs["area_um2"] = 1e12 * (first_stage + others) + 5e14 * design["cc"]
    return outputs


def opamp_problem(**options):
    return DesignProblem(
        simulate,
        vars=VARIABLES,
        minimize=["power_mw"],
        maximize=["ugf_mhz"],
        at_least={"gain_db": 75, "pm_deg": 60},
        at_most={"area_um2": 4000, "offset_mv": 1},
        **options,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evals", type=int, default=200)
    parser.add_argument("--log", default="opamp.csv")
    parser.add_argument("--out", default="opamp.png")
    options = parser.parse_args()
    if shutil.which("ngspice") is None:
        parser.exit(1, "This example needs the program ngspice, which is not on the PATH.\n")

    problem = opamp_problem(workers=4, timeout=60, log=options.log)
    minimize(problem, RDExSurrogate(), ("n_eval", options.evals), seed=1)

    front = problem.table().query("front").sort_values("power_mw")
    print(front[["power_mw", "ugf_mhz", "gain_db", "pm_deg", "area_um2", "offset_mv"]])
    problem.plot().savefig(options.out)


if __name__ == "__main__":
    main()
