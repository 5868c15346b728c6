"""A building controller that starts an LMV5 at unit 1 with a block, sends setpoints, and stops it with a block."""
import sys
import time

from pymodbus.client import ModbusTcpClient

client = ModbusTcpClient("127.0.0.1", port=int(sys.argv[1]), timeout=30)


def write(address, *words):
    started = time.monotonic()
    reply = client.write_registers(address, list(words), slave=1)
    print(f"{address} {list(words)}: {getattr(reply, 'exception_code', 'ok')}", flush=True)
    print(f"{address} took {time.monotonic() - started:.1f} s", file=sys.stderr)


write(43, 1, 70, 500)
write(41, 1)
write(45, 600)
write(45, 0)
write(43, 2, 70, 0)
print("too many:", client.read_holding_registers(0, 126, slave=1).exception_code)
print("holds:", client.read_holding_registers(43, 3, slave=1).registers)
