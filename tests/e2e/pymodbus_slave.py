"""A slave that we did not write: `pymodbus_slave.py rtu|ascii|tcp PORT`."""

import sys

from pymodbus import FramerType
from pymodbus.server import StartSerialServer, StartTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

protocol, port = sys.argv[1:]
device = SimDevice(
    5,
    simdata=(
        [SimData(0, values=[True, False] * 8, datatype=DataType.BITS)],
        [SimData(0, values=[False, True] * 8, datatype=DataType.BITS)],
        [SimData(0, values=[250, 0, 0, 0], datatype=DataType.REGISTERS)],
        [SimData(0, values=1.5, datatype=DataType.FLOAT32)],
    ),
)
if protocol == "tcp":
    StartTcpServer(device, address=("127.0.0.1", int(port)))
else:
    StartSerialServer(device, port=port, baudrate=115200, framer=FramerType(protocol))
