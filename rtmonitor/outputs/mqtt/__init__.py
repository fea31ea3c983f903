"""Publishing to a broker."""

from ..sink import Sink, SinkRequest


def sink_for(request: SinkRequest) -> Sink | None:
    settings = request.config.mqtt
    if not settings.url:
        return None
    from ...mqtt.broker import parse_broker
    from .publisher import MqttSink

    broker = parse_broker(settings.url, settings)
    for warning in broker.warnings():
        request.warn(warning)
    return MqttSink(broker, settings, request.recording, request.warn)
