"""A device whose holding registers are described by a table from its manual."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from bridge.sim.device import Device, Reason, Refusal, signed


@dataclass(frozen=True)
class Register:
    """A register that holds what was put there. Numbers are raw; a negative `low` makes it signed."""

    low: int = 0
    high: int = 0xFFFF
    default: int = 0
    choices: Collection[int] | None = None
    low_from: int | None = None  # the address of a register that narrows the range
    high_from: int | None = None
    readable: bool = True
    writable: bool = True
    only_stopped: bool = False
    stored: bool = True

    def number(self, word: int) -> int:
        return signed(word) if self.low < 0 else word


def read_only(default: int = 0) -> Register:
    return Register(default=default, writable=False)


class TableDevice(Device):
    """Holds `registers` in RAM and EEPROM; other addresses are measurements, worked out when read."""

    def __init__(self, unit: int, registers: Mapping[int, Register]) -> None:
        super().__init__(unit)
        self.registers = registers
        self.ram = self._defaults()
        self.eeprom = {address: word for address, word in self.ram.items() if registers[address].stored}
        self._pinned: dict[int, int] = {}
        self._write_only = {address for address, register in registers.items() if not register.readable}

    def peek(self, address: int) -> int:
        if address in self.ram:
            return self.ram[address]
        return (self._measurements() | self._pinned)[address] & 0xFFFF

    def poke(self, address: int, value: int) -> None:
        """Set a register in RAM and EEPROM. A measurement is pinned to the value until `unpin`."""
        if address in self.ram:
            self.ram[address] = value & 0xFFFF
            if address in self.eeprom:
                self.eeprom[address] = value & 0xFFFF
            self._follow_settings()
        elif address in self._measurements():
            self._pinned[address] = value
        else:
            raise KeyError(f"{type(self).__name__} has no register {address:04X}H")

    def unpin(self, address: int) -> None:
        del self._pinned[address]

    def power_cycle(self) -> None:
        self.ram = self._defaults() | self.eeprom
        self._follow_settings()

    def _defaults(self) -> dict[int, int]:
        return {address: register.default & 0xFFFF for address, register in self.registers.items()}

    def _number(self, address: int) -> int:
        return self.registers[address].number(self.ram[address])

    def _read(self, function: int, address: int, count: int) -> list[int]:
        measured = self._measurements() | self._pinned
        words = []
        for each in range(address, address + count):
            if each in measured:
                words.append(measured[each] & 0xFFFF)
            elif each in self._write_only:
                raise Refusal(Reason.ADDRESS, f"{each:04X}H is write-only")
            elif each in self.ram:
                words.append(self.ram[each])
            else:
                raise Refusal(Reason.ADDRESS, f"{each:04X}H is not documented as readable")
        return words

    def _write(self, function: int, address: int, values: Sequence[int]) -> None:
        self._set(address, values, persist=True)

    def _set(self, address: int, words: Sequence[int], persist: bool) -> None:
        for each, word in enumerate(words, address):
            self._check(each, word)
        for each, word in enumerate(words, address):
            previous, self.ram[each] = self.ram[each], word
            if persist and each in self.eeprom:
                self.eeprom[each] = word
                self.eeprom_writes[each] += 1
            self._obey(each, word, previous)
        self._follow_settings()

    def _check(self, address: int, word: int) -> None:
        register = self.registers.get(address)
        if register is None or not register.writable:
            raise Refusal(Reason.ADDRESS, f"{address:04X}H is not documented as writable")
        number = register.number(word)
        low = register.low if register.low_from is None else self._number(register.low_from)
        high = register.high if register.high_from is None else self._number(register.high_from)
        if not low <= number <= high:
            raise Refusal(Reason.VALUE, f"{number} is outside {low} to {high}, the range of {address:04X}H")
        if register.choices is not None and number not in register.choices:
            raise Refusal(Reason.VALUE, f"{word:04X}H is not a documented value of {address:04X}H")

    def _measurements(self) -> dict[int, int]:
        raise NotImplementedError

    def _obey(self, address: int, word: int, previous: int) -> None:
        """Act on a write, if its register is one that takes commands."""

    def _follow_settings(self) -> None:
        """Pass changed settings on to the machine."""
