model: Eastron SDM630 energy meter
manufacturer: Eastron
description: Eastron's three-phase DIN-rail energy meter, which is only read.
sources:
  - SDM Energy Meter library, https://github.com/reaper7/SDM_Energy_Meter
  - Eastron SDM630 Modbus protocol, https://www.eastroneurope.com/images/uploads/products/protocol/SDM630_MODBUS_Protocol.pdf (not opened again)
  - ESPHome, sdm_meter, https://github.com/esphome/esphome (not opened again)
backing: two_sources
setup:
  - It leaves the factory as unit 1 at 9600 baud, 8N1. Change that at the meter.
  - Set the wiring system at the meter. A value that the chosen system lacks reads 0.
  - Leave the word order at its normal setting, high word first.
unverified:
  - Never tried on hardware. Written by an AI model from public sources.
  - The manual asks for 60 ms between requests, but names other models there. The pause is kept.
  - An older version of one source gives the energies in Wh. Compare energy_imported with the display.

protocols: [rtu]
functions: [03H, 04H]
max_read: 80
silence: 60ms
ranges:
  - {from: 0000H, to: 004FH, table: input, readable: true}

featured: [power, voltage_l1, voltage_l2, voltage_l3, current_l1, current_l2, current_l3, power_factor, frequency, energy_imported, energy_exported]

# 000AH is the wiring system, as a float: 1, 2 or 3. A read of one register alone does not return data.
identify:
  - {address: 000AH, count: 2, one_of: [0, 3F80H, 4000H, 4040H]}
  - {address: 0046H, table: input, count: 2}
  - {address: 00C8H, table: input, count: 6}

points:
  power:          {address: 0034H, <<: &float {table: input, type: float32}, unit: W, deadband: 10}
  apparent_power: {address: 0038H, <<: *float, unit: VA, deadband: 10}
  reactive_power: {address: 003CH, <<: *float, unit: var, deadband: 10}
  power_factor:   {address: 003EH, <<: *float, deadband: 0.02, device_class: power_factor, description: Its sign is the direction of the current}
  frequency:      {address: 0046H, <<: *float, unit: Hz, deadband: 0.05}

  energy_imported:          {address: 0048H, <<: &slow {<<: *float, poll: 5s}, unit: kWh, deadband: 0.1}
  energy_exported:          {address: 004AH, <<: *slow, unit: kWh, deadband: 0.1}
  reactive_energy_imported: {address: 004CH, <<: *slow, unit: kvarh, deadband: 0.1, state_class: total_increasing}
  reactive_energy_exported: {address: 004EH, <<: *slow, unit: kvarh, deadband: 0.1, state_class: total_increasing}
  energy:                   {address: 0156H, <<: *slow, unit: kWh, deadband: 0.1, description: The meter's total}
  reactive_energy:          {address: 0158H, <<: *slow, unit: kvarh, deadband: 0.1, state_class: total_increasing}

  voltage_l1_l2:   {address: 00C8H, <<: *slow, unit: V, deadband: 1}
  voltage_l2_l3:   {address: 00CAH, <<: *slow, unit: V, deadband: 1}
  voltage_l3_l1:   {address: 00CCH, <<: *slow, unit: V, deadband: 1}
  current_neutral: {address: 00E0H, <<: *slow, unit: A, deadband: 0.05}

repeat:
  - count: 3
    first: 1
    stride: 2
    points:
      "voltage_l{n}":        {address: 0000H, <<: *float, unit: V, deadband: 1, description: "From L{n} to neutral"}
      "current_l{n}":        {address: 0006H, <<: *float, unit: A, deadband: 0.05}
      "power_l{n}":          {address: 000CH, <<: *float, unit: W, deadband: 10}
      "apparent_power_l{n}": {address: 0012H, <<: *float, unit: VA, deadband: 10}
      "reactive_power_l{n}": {address: 0018H, <<: *float, unit: var, deadband: 10}
      "power_factor_l{n}":   {address: 001EH, <<: *float, deadband: 0.02, device_class: power_factor}
