"""An instruction checked against the mapping and the site, as far as that goes without the device."""

from dataclasses import dataclass, field
from decimal import Decimal

from bridge.config import Device
from bridge.control.instruction import Instruction, Verb
from bridge.files.mistakes import quoted, suggestion
from bridge.mapping.model import Access, Command, Kind, Point, PointStep
from bridge.mapping.registers import Registers, Unknown, spell
from bridge.mapping.values import NO_LIMIT, parse_value, spell_bounds, to_raw, within


@dataclass(eq=False)
class Task:
    instruction: Instruction
    name: str
    command: Command | None = None
    points: list[Point] = field(default_factory=list)  # to read or to write
    values: dict[str, Decimal | str] = field(default_factory=dict)  # by point, or by a command's argument
    problem: str | None = None

    @property
    def verb(self) -> Verb:
        return self.instruction.verb

    @property
    def kind(self) -> Kind | None:
        return self.command.kind if self.command else None

    @property
    def moves(self) -> bool:
        return self.command is not None and self.command.kind.moves

    @property
    def writes_points(self) -> bool:
        return self.verb in (Verb.WRITE, Verb.SET)

    @property
    def content(self) -> object:
        """Equal for two tasks that ask for the same thing."""
        return self.verb, self.name, self.values, self.instruction.persist, self.problem


def resolve(device: Device, instruction: Instruction) -> Task:
    task = Task(instruction, instruction.name[:200])
    try:
        if instruction.verb is Verb.COMMAND:
            _resolve_command(device, task)
        elif instruction.verb is Verb.GET:
            _resolve_get(device, task)
        else:
            _resolve_write(device, task)
    except ValueError as error:
        task.problem = str(error)
    if task.kind is not Kind.STOP:
        task.problem = instruction.problem or task.problem
    return task


def fits(device: Device, task: Task, registers: Registers) -> bool:
    """Whether its values are in range by what was last polled. A fresh read has the last word."""
    try:
        for point in task.points:
            _check_range(device, point, task.values[point.name], registers)
    except ValueError:
        return False
    return True


def _resolve_get(device: Device, task: Task) -> None:
    several = task.instruction.values
    task.points = list(map(device.mapping.point, several or [task.instruction.name]))
    task.name = task.name if several else task.points[0].name
    for point in task.points:
        if not point.readable:
            raise ValueError(f"{point.name} is write-only")


def _resolve_write(device: Device, task: Task) -> None:
    given = task.instruction.values
    if task.verb is Verb.WRITE:
        task.points = [device.mapping.point(task.instruction.name)]
        task.name = task.points[0].name
    else:
        task.points = [device.mapping.point(name) for name in given]
    if not given:
        raise ValueError('expected an object of points and values, such as {"setpoint": 10}')
    names = {point.name for point in task.points}
    for point, value in zip(task.points, given.values(), strict=True):
        if not point.writable:
            raise ValueError(f"{point.name} is read-only")
        _check_access(device, point.name, point.access)
        if point.name in task.values:
            raise ValueError(f"{point.name} is given twice")
        if both := point.needs & names - {point.name}:
            raise ValueError(f"{point.name} depends on {min(both)}; write them in separate commands")
        task.values[point.name] = _checked(device, point, value, point.name)


def _resolve_command(device: Device, task: Task) -> None:
    command = task.command = device.mapping.command(task.instruction.name)
    task.name = command.name
    _check_access(device, command.name, command.access)
    if command.kind is Kind.STOP:
        return
    given = task.instruction.values
    for arg in given.keys() - command.args.keys():
        raise ValueError(f"{command.name} has no argument {quoted(arg)}{suggestion(arg, command.args)}")
    for arg, step in command.args.items():
        if arg in given:
            task.values[arg] = _checked(device, step.point, given[arg], arg)
        elif not step.optional:
            raise ValueError(f"{command.name} needs the argument {arg}")
    for fixed in command.steps:
        if isinstance(fixed, PointStep) and fixed.value is not None:
            _checked(device, fixed.point, fixed.value, fixed.point.name)


def _check_access(device: Device, name: str, needed: Access) -> None:
    if not device.access.grants(needed):
        raise ValueError(
            f"{name} needs `access: {needed}` in the site file; {device.name} has `{device.access}`"
        )


def _checked(device: Device, point: Point, given: object, called: str) -> Decimal | str:
    try:
        value = parse_value(point, given)
        _check_range(device, point, value, Registers(device.mapping))
    except ValueError as error:
        raise ValueError(f"{called}: {error}") from None
    return value


def _check_range(device: Device, point: Point, value: Decimal | str, registers: Registers) -> None:
    try:
        to_raw(point, value, registers, device.limits.get(point.name, NO_LIMIT))
    except Unknown:
        low, high = (end if isinstance(end, Decimal) else None for end in (point.min, point.max))
        if isinstance(value, Decimal) and value not in point.allow and not within(value, (low, high)):
            raise ValueError(f"{spell(value)} is outside its range, {spell_bounds((low, high))}") from None
