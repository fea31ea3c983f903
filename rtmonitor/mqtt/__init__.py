"""What the MQTT sink, the MQTT source and the central screen share."""
