model: Eastron SDM120 energy meter
manufacturer: Eastron
description: Eastron's single-phase DIN-rail energy meters, which are only read.
also_fits: [SDM120CT, SDM220, SDM230]
sources:
  - SDM Energy Meter library, https://github.com/reaper7/SDM_Energy_Meter
  - Wiren Board template for the SDM120, https://github.com/wirenboard/wb-mqtt-serial (not opened again)
  - ESPHome, sdm_meter, https://github.com/esphome/esphome (not opened again)
backing: two_sources
setup:
  - It leaves the factory as unit 1 at 2400 baud, 8N1. Change that at the meter.
  - Each reading takes a request of its own, which holds up a drive on the same bus. Raise the baud rate to 9600 if you can.
unverified:
  - Never tried on hardware. Written by an AI model from public sources.
  - The meter's own manual was not seen. Whether a read may cross unlisted addresses is unknown, so none does.
  - An older version of one source gives the energies in Wh. Compare energy_imported with the display.
  - Identification is weak, and other Eastron meters fit it too.

protocols: [rtu]
functions: [03H, 04H]
max_read: 10
silence: 50ms

featured: [voltage, current, power, power_factor, frequency, energy_imported, energy_exported]

# 001CH is the baud rate's code, as a float: 0, 1, 2 or 5.
identify:
  - {address: 001CH, count: 2, one_of: [0, 3F80H, 4000H, 40A0H]}
  - {address: 0046H, table: input, count: 2}
  - {address: 0156H, table: input, count: 2}

points:
  power:          {address: 000CH, <<: &float {table: input, type: float32}, unit: W, deadband: 10}
  voltage:        {address: 0000H, <<: &slow {<<: *float, poll: 5s}, unit: V, deadband: 1}
  current:        {address: 0006H, <<: *slow, unit: A, deadband: 0.05}
  apparent_power: {address: 0012H, <<: *slow, unit: VA, deadband: 10}
  reactive_power: {address: 0018H, <<: *slow, unit: var, deadband: 10}
  power_factor:   {address: 001EH, <<: *slow, deadband: 0.02, device_class: power_factor}
  frequency:      {address: 0046H, <<: *slow, unit: Hz, deadband: 0.05}

  energy_imported:          {address: 0048H, <<: *slow, unit: kWh, deadband: 0.1}
  energy_exported:          {address: 004AH, <<: *slow, unit: kWh, deadband: 0.1}
  reactive_energy_imported: {address: 004CH, <<: *slow, unit: kvarh, deadband: 0.1, state_class: total_increasing}
  reactive_energy_exported: {address: 004EH, <<: *slow, unit: kvarh, deadband: 0.1, state_class: total_increasing}
  energy:                   {address: 0156H, <<: *slow, unit: kWh, deadband: 0.1, state_class: total, description: "The meter's total, which falls if the meter is set to subtract the export"}
  reactive_energy:          {address: 0158H, <<: *slow, unit: kvarh, deadband: 0.1, state_class: total}
