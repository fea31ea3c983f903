"""Sources of real input: files, Bluetooth straps, LSL streams and MQTT gateways."""
