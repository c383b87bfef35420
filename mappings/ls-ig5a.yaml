model: SV-iG5A
manufacturer: LS Electric
description: Variable-frequency drives of the iG5A series, through the common area that LS drives share.
also_fits: [SV-iG5H]
backing: one_source
sources:
  - SV-iG5A manual, functions and exceptions, https://www.easymanua.ls/lsis/sv-ig5a/manual?p=157
  - SV-iG5A manual, start of the common area, https://www.easymanua.ls/lsis/sv-ig5a/manual?p=160
  - SV-iG5H manual, start of the common area, https://manualshive.com/ru/manual/ls/sv-ig5h-series/1943729?page=195
  - SV-ACtionMaster manual, the whole common area, http://lawnandgarden.manualsonline.com/manuals/mfg/cleveland_range_inc/inverter.html?p=87
  - A program for the LS M100 (user_inputs.py and Modbus_Settings.py), https://github.com/The-Intrigued-Engineer/RPi-Modbus-VFD
setup:
  - On the keypad, take both the run command and the frequency from RS-485, choose Modbus RTU, and read off the unit number and the baud rate.
  - Before you grant control, set a frequency on the keypad and check that frequency_setpoint shows it. If it does not, do not use this mapping.
  - If the drive refuses writes as locked, set the point writes_unlocked to true.
  - The bridge writes no set-point above the option max_frequency, which is 60 Hz unless you give it.
unverified:
  - Never tried on hardware. Written by an AI model from public sources.
  - The iG5A's own page of commands was not found. The words, the status and the monitors are those of two related drives; its manual says that this area is the same on all models.
  - The addresses are the manual's less one, as in a program for the M100. Were that wrong, identification would find the software version at 0003H, and nothing would be written.
  - Whether the write lock also bars the commands and the set-point is not known, nor whether the set-point reaches EEPROM.
  - The fault code is a set of flags whose meanings on the iG5A are not known. Read a fault's name on the keypad.
  - No source gave the factory link settings, or the scale of the DC bus voltage.

protocols: [rtu]
functions: [03H, 04H, 06H, 10H]
max_read: 8
max_write: 8

options:
  max_frequency: {description: The highest set-point that the bridge may write, unit: Hz, default: 60, min: 1, max: 655.35}

featured: [running, direction, fault, frequency_setpoint, output_frequency, output_current, run_forward, run_reverse, stop, reset_fault]

# The write lock, the software version, the voltage class and the size. An error of one in the addresses cannot fit them.
identify_before_writing: true
identify:
  - {address: 0003H, min: 0, max: 1}
  - {address: 0002H, min: 2, max: FFFFH}
  - {address: 0001H, min: 0, max: 1}
  - {address: 0000H, one_of: [0, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, FFFFH]}

comm_timeout:
  setup: No source describes the timeout. Look in the drive's manual for its reaction to a lost command, and choose one that stops the motor.

errors:
  codes:
    14H: {text: "locked, read-only, or not writable while running"}

ranges:
  - {from: 0008H, to: 000EH, readable: true}

points:
  writes_unlocked:    {address: 0003H, bit: 0, access: configure, poll: request, restore: never}
  frequency_setpoint: {address: 0004H, scale: 0.01, unit: Hz, min: 0, max: {option: max_frequency}, access: control}

  output_current:   {address: 0008H, scale: 0.1, unit: A, deadband: 0.2}
  output_frequency: {address: 0009H, scale: 0.01, unit: Hz, deadband: 0.1}
  output_voltage:   {address: 000AH, unit: V, deadband: 5}

  status_word: {address: 000DH}
  running:     {address: 000DH, bits: 1-2, false_when: [0]}
  direction:   {address: 000DH, bits: 1-2, labels: {1: forward, 2: reverse}, invalid: [0, 3]}
  faulted:     {address: 000DH, bit: 3}
  at_speed:    {address: 000DH, bit: 6}

  fault_code: {address: 000EH, zero_unless: {faulted: true}, description: A bit for each kind of trip}
  fault:      {address: 000EH, labels: {0: none}, zero_unless: {faulted: true}}

commands:
  stop:        {kind: stop,   write: [{address: 0005H, value: 1}]}
  run_forward: {kind: motion, write: [{address: 0005H, value: 2}]}
  run_reverse: {kind: motion, write: [{address: 0005H, value: 4}]}
  reset_fault:
    requires: {faulted: true}
    write: [{address: 0005H, value: 1}, {address: 0005H, value: 8}]
