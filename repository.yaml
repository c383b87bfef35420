# Lets Home Assistant take this repository's URL as a source of add-ons.
name: drivebridge
