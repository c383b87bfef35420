model: Delta DTB temperature controller
manufacturer: Delta
description: Delta's B series of panel-mounted PID temperature controllers.
also_fits: [DTB4824, DTB4848, DTB4896, DTB9696]
sources:
  - MinimalModbus, hardware test with a DTB4824, https://github.com/pyhys/minimalmodbus/blob/master/tests/test_deltaDTB4824.py
  - A driver for the DTB4848, https://github.com/MaxThePrisberry/battery-tester
backing: two_sources
setup:
  - Hold SET for three seconds. Choose RTU or ASCII in C-SL, the unit number in C-no, and the link in BPS, LEN, PRTY and Stop. If it is silent, try ASCII at 9600 baud, 7E1.
  - Set CoSH to ON. Until then the controller takes no write, not even a stop.
  - Set SP, the decimal point, to 1, and check that temperature agrees with the display.
  - Every write of the set-point is counted against the wear budget.
unverified:
  - Never tried on hardware. Written by an AI model from public sources.
  - The register pages of the manual were not seen. One driver writes the run bit, and the manual of the related DT3 (not opened again) agrees with it.
  - Whether a write reaches EEPROM is unknown; the set-point is assumed to.
  - No source for its error codes was found, so there is no fault point. The impossible readings 8000H to 8007H, about -3276 degrees, are published as null.
  - The scale of 0.1 degree is known only for temperature sensors, not for analogue inputs.

protocols: [rtu, ascii]
functions: [02H, 03H, 05H, 06H]
max_read: 8

comm_timeout:
  setup: None is documented. The controller goes on heating or cooling without the bus, so fit an independent temperature limit.

featured: [temperature, setpoint, output, running, alarm_1, auto_tuning, run, stop]

identify_before_writing: true
identify:
  - {address: 0814H, table: discrete}
  - {address: 1005H, min: 0, max: 3}
  - {address: 102FH, min: 1}
  - {address: 1000H, count: 8}

points:
  temperature:
    address: 1000H
    code: PV
    <<: &degrees
      type: int16
      scale: 0.1
      unit: {point: temperature_unit, lookup: {celsius: °C, fahrenheit: °F}}
    invalid: [8000H, 8001H, 8002H, 8003H, 8004H, 8005H, 8006H, 8007H]
    deadband: 0.2
    description: The process value
  setpoint:
    address: 1001H
    code: SV
    <<: *degrees
    min: {point: setpoint_low_limit}
    max: {point: setpoint_high_limit}
    access: control
    stored: true
  output:   {address: 1012H, scale: 0.1, unit: "%", deadband: 1}
  output_2: {address: 1013H, scale: 0.1, unit: "%", deadband: 1}

  auto_tuning:      {address: 0800H, table: discrete}
  output_1_on:      {address: 0801H, table: discrete}
  output_2_on:      {address: 0802H, table: discrete}
  alarm_1:          {address: 0803H, table: discrete, device_class: problem}
  writes_allowed:   {address: 0810H, table: discrete, code: CoSH, poll: 5s}
  temperature_unit: {address: 0811H, table: discrete, labels: {0: fahrenheit, 1: celsius}, poll: 5s}
  running:          {address: 0814H, table: discrete, description: "It is controlling, whether or not an output is on"}

  setpoint_high_limit: {address: 1002H, <<: *degrees, poll: request}
  setpoint_low_limit:  {address: 1003H, <<: *degrees, poll: request}
  control_algorithm:   {address: 1005H, labels: {0: pid, 1: on_off, 2: manual, 3: program}, poll: request}
  software_version:    {address: 102FH, poll: request}

commands:
  stop: {kind: stop,   write: [{address: 0814H, table: coil, value: 0}], description: Stops controlling}
  run:  {kind: motion, write: [{address: 0814H, table: coil, value: 1}], description: Controls to the set-point}
