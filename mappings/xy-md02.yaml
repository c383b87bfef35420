model: XY-MD02 temperature and humidity sensor
description: A DIN-rail temperature and humidity sensor built around an SHT20 or SHT40.
also_fits: [XY-MD03, XY-MD04]
sources:
  - Wiren Board template for the XY-MD0X, https://github.com/wirenboard/wb-mqtt-serial/blob/master/templates/config-xy-md0x-deprecated.json
  - XY-MD02 library, https://github.com/emelianov/XY-MD02 (not opened again)
backing: two_sources
setup:
  - It leaves the factory as unit 1 at 9600 baud, 8N1. Change that with the seller's software.
  - Leave its automatic reporting off. It would send readings unasked and disturb the bus.
unverified:
  - Never tried on hardware. Written by an AI model from public sources.
  - A look-alike sold as MD02 is reported to need parity and to count in hundredths, so it would read ten times too high.
  - The address of the unit number, by which it is identified, rests on one source (not opened again).
  - The corrections are assumed to be stored in EEPROM.

protocols: [rtu]
functions: [03H, 04H, 06H]
max_read: 2

featured: [temperature, humidity]

identify_before_writing: true
identify:
  - {address: 0101H, equals_unit: true}
  - {address: 0001H, table: input, count: 2}

points:
  temperature: {address: 1, table: input, type: int16, scale: 0.1, unit: °C, deadband: 0.2}
  humidity:    {address: 2, table: input, scale: 0.1, unit: "%", deadband: 1, device_class: humidity}

  temperature_offset:
    address: 0103H
    unit: °C
    <<: &correction {type: int16, scale: 0.1, min: -10, max: 10, access: configure, stored: true, poll: request}
  humidity_offset: {address: 0104H, unit: "%", <<: *correction}
