"""A user's device with a register for each kind of wire."""

ROWS = """\
name,table,address,type,access,default,min,max,scale,role,bits
relay,coil,0,bool,rw,0,,,,live,
door,discrete,0,bool,r,0,,,,live,
energy,holding,0,uint32,rw,0,,,0.001,total,
strokes,holding,2,uint16,rw,0,,,,total,
speed,holding,3,uint16,rw,0,,,,live,
position,holding,4,int16,rw,0,,,,live,
level,holding,5,int16,rw,0,,,0.1,live,
heat,holding,6,uint16,rw,0,,,0.1,live,
rate,holding,7,uint16,rw,0,,,0.1,live,
flags,holding,8,int16,rw,0,,,,live,
volume,holding,9,float32,rw,0,,,,total,
knob,holding,11,uint16,rw,0,0,10,,live,
gear,holding,12,uint16,rw,0,,,,live,4..6
limit,holding,13,uint16,rw,0,,,,setting,
label,holding,14,string4,rw,,,,,live,
"""
ENERGY, STROKES, SPEED, POSITION, LEVEL, HEAT, RATE, FLAGS, VOLUME = 0, 2, 3, 4, 5, 6, 7, 8, 9
KNOB, GEAR = 11, 12

BEHAVIOUR = """\
from devices.own.hooks import Behaviour

device = Behaviour()
device.variable("broken", 0, 0, 3)


@device.on_tick
def fail_if_asked(seconds):
    if device["broken"] == 1:
        raise ValueError("as asked")
    if device["broken"] == 2:
        raise SystemExit
    if device["broken"] == 3:
        device["broken"] = 0
        raise ValueError("only once")
"""


def write_device(folder):
    (folder / "rig.py").write_text(BEHAVIOUR, "utf-8")
    (folder / "rig.csv").write_text(ROWS, "utf-8")
    return folder / "rig.csv"


def wire_flags(*wires):
    return [word for wire in wires for word in ("--wire", wire)]
