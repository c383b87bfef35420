model: Omron E5CC temperature controller
manufacturer: Omron
description: Omron's E5_C line of temperature controllers, but not the programmable models whose names end in -T.
also_fits: [E5EC, E5GC, E5AC]
sources:
  - Omron E5_C communications manual H175, variable area, https://www.easymanua.ls/omron/e5ec/manual/9969?p=98
  - The same manual, operation commands, https://www.manualslib.com/manual/1475922/Omron-E5cc.html?page=92
  - Omron E5CN manual, command codes, https://www.manualslib.com/manual/1186598/Omron-E5cn.html?page=83
  - Omron E5CN-HT communications manual, decimal point monitor, http://www.manualslib.com/manual/1282383/Omron-E5cn-Ht.html?page=98
  - Omron E5AN manual, status bits, https://easymanua.ls/omron/e5an/manual/96096?p=122 (not opened again)
  - A Python driver for the E5CC, https://github.com/Rywais/e5cc_control
  - A control panel for the E5CC, https://github.com/Hondarer/e5cc-control
backing: two_sources
setup:
  - In the communications settings choose Modbus as the protocol, and set the unit number and the link. Both drivers listed use 9600 baud, 8E1.
  - Turn communications writing on, at the keypad or with allow_writes. While writes_allowed is false, expect every write to be refused, a stop included.
  - Give the option temperature_unit as fahrenheit if the controller is set to it. Check that temperature agrees with the display before you write a set-point.
  - Every write of the set-point is counted against the wear budget. After write_to_ram the controller stores none, so the site may then be given a larger budget for as long as ram_mode stays true.
unverified:
  - Never tried on hardware. Written by an AI model from public sources.
  - The decimal point is read at 0420H, an address from the manual of the related E5CN-HT. If it cannot be read, the temperatures are null and the set-point cannot be written.
  - The status bits for running, auto_tuning, manual_mode, output_2_on, alarm_3 and the faults are from the manual of the older E5AN (not opened again).
  - The addresses of the set-point limits rest on one driver.
  - No read limit was found. A driver reads 12 words at once.

protocols: [rtu]
functions: [03H, 06H, 10H]
max_read: 12
max_write: 2

options:
  temperature_unit: {description: The unit that the controller is set to, choices: [celsius, fahrenheit], default: celsius}

comm_timeout:
  setup: None is documented. The controller goes on heating or cooling without the bus, so fit an independent temperature limit.

featured: [temperature, setpoint, output, running, alarm_1, alarm_2, alarm_3, input_failure, run, stop]

# The same values appear at 0000H as pairs of words and at 2000H as single words. 2005H is the cooling output.
identify_before_writing: true
identify:
  - {address: 2000H, count: 6}
  - {address: 2005H, min: 0, max: 1050}
  - {address: 0000H, count: 12}
  - {address: 2103H, count: 4}

# Below 2000H a read must take whole pairs of words, so every point there has 32 bits.
points:
  temperature:
    address: 0000H
    code: PV
    type: int32
    <<: &degrees
      scale: {point: decimals, lookup: {0: 1, 1: 0.1, 2: 0.01, 3: 0.001}}
      unit: {option: temperature_unit, lookup: {celsius: °C, fahrenheit: °F}}
    null_when: {input_failure: true, converter_failure: true}
    deadband: 0.2
    description: The process value; null while the input cannot be trusted
  setpoint:
    address: 2103H
    code: SP
    type: int16
    <<: *degrees
    min: {point: setpoint_low_limit}
    max: {point: setpoint_high_limit}
    access: control
    stored: true
  setpoint_in_force: {address: 0004H, type: int32, <<: *degrees}
  heater_current:    {address: 0006H, type: int32, scale: 0.1, unit: A, deadband: 0.2}
  output:            {address: 0008H, type: int32, scale: 0.1, unit: "%", deadband: 1, description: The heating output}
  output_2:          {address: 000AH, type: int32, scale: 0.1, unit: "%", deadband: 1, description: The cooling output}

  status_word:       {<<: &status {address: 0002H, type: uint32}}
  converter_failure: {<<: *status, bit: 2, device_class: problem}
  input_failure:     {<<: *status, bit: 6, device_class: problem}
  output_1_on:       {<<: *status, bit: 8}
  output_2_on:       {<<: *status, bit: 9}
  heater_burnt_out:  {<<: *status, bit: 10, device_class: problem}
  alarm_1:           {<<: *status, bit: 12, device_class: problem}
  alarm_2:           {<<: *status, bit: 13, device_class: problem}
  alarm_3:           {<<: *status, bit: 14, device_class: problem}
  ram_mode:          {<<: *status, bit: 20}
  unsaved_changes:   {<<: *status, bit: 21}
  auto_tuning:       {<<: *status, bit: 23}
  running:           {<<: *status, bits: 24-24, true_when: [0], description: "It is controlling, whether or not an output is on"}
  writes_allowed:    {<<: *status, bit: 25}
  manual_mode:       {<<: *status, bit: 26}

  decimals:            {address: 0420H, type: int32, poll: request, description: Decimal places of every temperature}
  alarm_1_value:       {address: 2104H, type: int16, <<: *degrees, poll: request}
  setpoint_high_limit: {address: 2D0FH, type: int16, <<: *degrees, poll: request}
  setpoint_low_limit:  {address: 2D10H, type: int16, <<: *degrees, poll: request}

# A 06H write to 0000H is a command, with its code in the high byte. The factory reset is left out on purpose.
commands:
  stop: {kind: stop,   write: [{address: 0000H, value: 0101H}], description: Stops controlling}
  run:  {kind: motion, write: [{address: 0000H, value: 0100H}], description: Controls to the set-point}
  allow_writes:
    access: configure
    stored: true
    write: [{address: 0000H, value: 0001H}]
    description: Turns communications writing on
  write_to_ram:
    access: configure
    write: [{address: 0000H, value: 0401H}]
    description: Keeps later writes out of EEPROM until save is sent
  write_to_eeprom:
    access: configure
    stored: true
    write: [{address: 0000H, value: 0400H}]
    description: Undoes write_to_ram
  save:
    access: configure
    stored: true
    write: [{address: 0000H, value: 0500H}]
    description: Stores the values in RAM
